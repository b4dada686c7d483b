/* Installs the schedule of each node in turn, and prints what TSCH is asked to do. */
#include <stdio.h>

#include "schedule.c"

const linkaddr_t tsch_broadcast_address = {{255}};
static struct tsch_slotframe slotframe;
static struct tsch_link added;
static int links;

int tsch_schedule_remove_all_slotframes(void) {
  links = 0;
  return 1;
}

struct tsch_slotframe *tsch_schedule_add_slotframe(uint16_t handle, uint16_t size) {
  printf("size %d\n", size);
  return &slotframe;
}

struct tsch_link *tsch_schedule_add_link(struct tsch_slotframe *frame, uint8_t options, enum link_type type,
                                         const linkaddr_t *peer, uint16_t timeslot, uint16_t channel, uint8_t replace) {
  const char *action = type == LINK_TYPE_ADVERTISING_ONLY ? "advertise" : options == LINK_OPTION_TX ? "send" : "listen";
  printf("%s slot %d channel %d peer %d\n", action, timeslot, channel, peer->u8[0]);
  return ++links > 32 ? NULL : &added;
}

int main(void) {
  linkaddr_t addresses[MHWN_NODES] = {{{0}}};
  for(unsigned node = 0; node < MHWN_NODES; node++) addresses[node].u8[0] = node;
  for(unsigned node = 0; node < MHWN_NODES; node++) {
    int result;
    printf("node %s\n", mhwn_node_names[node]);
    result = mhwn_schedule_install(node, addresses);
    printf("result %d with %d links\n", result, links);
  }
  return mhwn_schedule_install(MHWN_NODES, addresses) != -1;
}
