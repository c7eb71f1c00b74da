/* What the OBGP tests share: labs in brief, and a record of the messages between gateways. */
#ifndef TESTS_SIM_OBGP_OBGP_WATCH_H
#define TESTS_SIM_OBGP_OBGP_WATCH_H

#include "lib/wire/obgp/obgp.h"
#include "tests/sim/harness/sim.h"

#define OBGP_LIMIT SECONDS(300)

/*
 * A lab from links such as "1-2:4 2-3:8". AS N has the gateway gN and the P node pN, and the number
 * after a colon is the fibre's count of wavelengths.
 */
json_t *obgp_lab(const char *links);
/* Sets one key of one entry: obgp_lab_set(lab, "nodes", "g2", "converts", json_true()). */
void obgp_lab_set(json_t *lab, const char *section, const char *entry, const char *key,
                  json_t *value);
/* Starts it with those settings, and waits for convergence. */
struct sim *obgp_start(json_t *lab, uint64_t seed, const char *settings);

/* Lines such as "g1>g2 Discovery 1 2;", for one call. Free it with buffer_free(&watch.text). */
struct obgp_watch {
    const char *call;
    struct buffer text;
};
void obgp_watch(struct sim *sim, struct obgp_watch *watch, const char *call);

/* The call's wavelength on each fibre between ASes along `route`, "g1 g2 g3", as "5 5". */
const char *obgp_wavelengths(struct sim *sim, const char *call, const char *route);

/* No call, booking, cross-connect or used wavelength is left, and no event was unexpected. */
bool obgp_is_clean(struct sim *sim);

#endif
