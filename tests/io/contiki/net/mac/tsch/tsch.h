#pragma once
#include "contiki.h"
#include "net/linkaddr.h"

#define TSCH_SCHEDULE_WITH_6TISCH_MINIMAL 0
#define TSCH_DEFAULT_HOPPING_SEQUENCE (uint8_t[16]){ 0 }
enum { LINK_OPTION_TX = 1, LINK_OPTION_RX = 2, LINK_OPTION_SHARED = 4, LINK_OPTION_TIME_KEEPING = 8 };
enum link_type { LINK_TYPE_NORMAL, LINK_TYPE_ADVERTISING, LINK_TYPE_ADVERTISING_ONLY };
struct tsch_slotframe { int links; };
struct tsch_link { uint16_t timeslot; uint8_t options; void *data; };
struct tsch_packet { uint8_t header_len; uint8_t tsch_sync_ie_offset; };
struct tsch_neighbor;

extern const linkaddr_t tsch_broadcast_address;
extern const linkaddr_t tsch_eb_address;
extern struct tsch_asn_t { uint32_t ls4b; uint8_t ms1b; } tsch_current_asn;
extern struct tsch_link *current_link;
extern int tsch_is_associated;

#ifdef TSCH_CALLBACK_JOINING_NETWORK
void TSCH_CALLBACK_JOINING_NETWORK(void);
#endif

int tsch_schedule_remove_all_slotframes(void);
struct tsch_slotframe *tsch_schedule_add_slotframe(uint16_t handle, uint16_t size);
struct tsch_link *tsch_schedule_add_link(struct tsch_slotframe *frame, uint8_t options, enum link_type type,
                                         const linkaddr_t *peer, uint16_t timeslot, uint16_t channel, uint8_t replace);
int tsch_packet_create_eb(uint8_t *header_length, uint8_t *sync_offset);
struct tsch_packet *tsch_queue_add_packet(const linkaddr_t *to, uint8_t attempts, void *sent, void *pointer);
void tsch_queue_free_packets_to(const linkaddr_t *to);
linkaddr_t *tsch_queue_get_nbr_address(const struct tsch_neighbor *neighbour);
void tsch_set_coordinator(int enable);
void tsch_set_eb_period(uint32_t period);
#define tsch_disassociate() (tsch_is_associated = 0)
#define tsch_queue_get_time_source() NULL
#define tsch_queue_update_time_source(address)
#define tsch_queue_free_unused_neighbors()
