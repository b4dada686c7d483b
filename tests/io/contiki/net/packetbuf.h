#pragma once
#include "net/linkaddr.h"

enum { PACKETBUF_ATTR_MAX_MAC_TRANSMISSIONS, PACKETBUF_ATTR_TSCH_SLOTFRAME, PACKETBUF_ATTR_TSCH_TIMESLOT,
       PACKETBUF_ATTR_TSCH_CHANNEL_OFFSET, ATTRIBUTES };
extern struct packetbuf { unsigned char data[128]; int length; linkaddr_t to; int attributes[ATTRIBUTES]; } packetbuf;
#define packetbuf_copyfrom(from, bytes) memcpy(packetbuf.data, from, packetbuf.length = (bytes))
#define packetbuf_set_addr(which, address) (packetbuf.to = *(address))
#define packetbuf_set_attr(which, value) (packetbuf.attributes[which] = (value))
