#pragma once
#include "contiki.h"
#include "net/linkaddr.h"

#define TSCH_SCHEDULE_WITH_6TISCH_MINIMAL 0
#define TSCH_DEFAULT_HOPPING_SEQUENCE TSCH_CONF_DEFAULT_HOPPING_SEQUENCE
enum { LINK_OPTION_TX = 1, LINK_OPTION_RX = 2, LINK_OPTION_SHARED = 4, LINK_OPTION_TIME_KEEPING = 8 };
enum link_type { LINK_TYPE_NORMAL, LINK_TYPE_ADVERTISING, LINK_TYPE_ADVERTISING_ONLY };
enum { tsch_ts_timeslot_length };
struct tsch_link {
  struct tsch_link *next;
  linkaddr_t addr;
  uint16_t slotframe_handle, timeslot, channel_offset;
  uint8_t link_options;
  enum link_type link_type;
  void *data;
};
struct tsch_slotframe { struct tsch_slotframe *next; uint16_t handle, size; struct tsch_link *links_list; };
#define list_head(list) (list)
#define list_item_next(item) ((item)->next)
struct tsch_packet { uint8_t header_len; uint8_t tsch_sync_ie_offset; };
struct tsch_neighbor;

extern const linkaddr_t tsch_broadcast_address;
extern const linkaddr_t tsch_eb_address;
extern struct tsch_asn_t { uint32_t ls4b; uint8_t ms1b; } tsch_current_asn;
extern struct tsch_link *current_link;
extern int tsch_is_associated;
extern clock_time_t tsch_last_sync_time;
extern const rtimer_clock_t tsch_timing[];
extern const struct tsch_asn_divisor_t { unsigned val; } tsch_hopping_sequence_length;
extern struct tsch_slotframe *slotframes;
#define TSCH_ASN_INIT(asn, high, low) ((asn) = (struct tsch_asn_t){ low, high })

#ifdef TSCH_CALLBACK_JOINING_NETWORK
void TSCH_CALLBACK_JOINING_NETWORK(void);
#endif

int tsch_schedule_remove_all_slotframes(void);
struct tsch_slotframe *tsch_schedule_add_slotframe(uint16_t handle, uint16_t size);
struct tsch_link *tsch_schedule_add_link(struct tsch_slotframe *frame, uint8_t options, enum link_type type,
                                         const linkaddr_t *peer, uint16_t timeslot, uint16_t channel, uint8_t replace);
int tsch_packet_create_eb(uint8_t *header_length, uint8_t *sync_offset);
struct tsch_slotframe *tsch_schedule_get_slotframe_by_handle(uint16_t handle);
struct tsch_link *tsch_schedule_get_link_by_timeslot(struct tsch_slotframe *frame, uint16_t timeslot);
void tsch_schedule_remove_link(struct tsch_slotframe *frame, struct tsch_link *link);
void tsch_schedule_remove_slotframe(struct tsch_slotframe *frame);
#define tsch_schedule_slotframe_head() slotframes
#define tsch_schedule_slotframe_next(frame) ((frame)->next)
void tsch_slot_operation_sync(rtimer_clock_t start, struct tsch_asn_t *asn);
#define tsch_timesync_adaptive_compensate(ticks) 0
void tsch_queue_update_time_source(const linkaddr_t *address);
struct tsch_packet *tsch_queue_add_packet(const linkaddr_t *to, uint8_t attempts, void *sent, void *pointer);
void tsch_queue_free_packets_to(const linkaddr_t *to);
linkaddr_t *tsch_queue_get_nbr_address(const struct tsch_neighbor *neighbour);
void tsch_set_coordinator(int enable);
void tsch_set_eb_period(uint32_t period);
#define tsch_disassociate() (tsch_is_associated = 0)
#define tsch_queue_get_time_source() NULL
#define tsch_queue_free_unused_neighbors()
