#pragma once
#include <string.h>

#define LINKADDR_SIZE 8
typedef struct { unsigned char u8[LINKADDR_SIZE]; } linkaddr_t;
extern const linkaddr_t linkaddr_null;
extern linkaddr_t linkaddr_node_addr;
#define linkaddr_cmp(one, other) (memcmp(one, other, LINKADDR_SIZE) == 0)
#define linkaddr_set_node_addr(address) (linkaddr_node_addr = *(address))
