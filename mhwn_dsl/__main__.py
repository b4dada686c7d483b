from mhwn_dsl.cli.process import run

run()
