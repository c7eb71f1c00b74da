/* The files of a run's directory that both back ends write. */
#ifndef EMU_SUPERVISOR_RUN_FILES_H
#define EMU_SUPERVISOR_RUN_FILES_H

#include "emu/lab/lab.h"
#include "pcap-tools/recorder.h"

/* Makes logs/, sends standard error to supervisor.log there, and writes lab.json. */
bool run_files_begin(const struct lab *lab, const char *out, struct failure *failure);

/* The caller frees it. */
char *run_files_log_path(const char *out, const struct lab_node *node);

/* For appending; or -1, and then the node runs without. */
int run_files_open_log(const char *out, const struct lab_node *node);

/*
 * Begins capture.pcapng, with the lab's links and names. `interfaces` gets the pcapng interface of
 * each link's planes, by link index.
 */
struct recorder *run_files_open_capture(const struct lab *lab, const char *out,
                                        uint32_t (*interfaces)[LAB_PLANE_COUNT],
                                        struct failure *failure);

/* What that puts in `interfaces` for one plane of one link. */
uint32_t run_files_capture_interface(const struct lab *lab, const struct lab_link *link,
                                     enum lab_plane plane);

#endif
