#pragma once
typedef struct { unsigned char u8[8]; } linkaddr_t;
