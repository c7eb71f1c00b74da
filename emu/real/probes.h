/* The back end's probes: real packets, through sockets in the nodes' namespaces. */
#ifndef EMU_REAL_PROBES_H
#define EMU_REAL_PROBES_H

#include "emu/supervisor/backend.h"

struct probe *real_probe_open(struct lab_network *network, const struct probe_plan *plan);
int real_probe_send(struct probe *probe, size_t size);
void real_probe_close(struct probe *probe);

#endif
