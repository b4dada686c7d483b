"""A small survey, and ways to read what was made of it."""

import io

from openpyxl import Workbook

POSITIONS = "id,x,y\na,0,0\nKraków,20.5,-3\n007,41,2.25\n"
POINTS = {"a": (0, 0, 0), "Kraków": (20.5, -3, 0), "007": (41, 2.25, 0)}


def points(result):
    return {node.id: (node.x, node.y, node.z) for node in result.scenario.nodes}


def gains(result):
    return {f"{gain.sender}>{gain.receiver}": gain.gain.number for gain in result.scenario.gains}


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()
