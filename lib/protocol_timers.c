#include "lib/protocol_timers.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

static const struct {
    const char *key;
    double fallback;
} rows[] = {
#define X(name, key, kind, least, most, fallback, help) {key, fallback},
    PROTOCOL_TIMERS(X)
#undef X
};

const char *protocol_timer_key(enum protocol_timer timer)
{
    return rows[timer].key;
}

usec_t protocol_timer_read(enum protocol_timer timer, const json_t *settings, const json_t *own)
{
    const char *key = rows[timer].key;
    const json_t *given = json_object_get(json_object_get(own, key) ? own : settings, key);
    usec_t unit = strcmp(strrchr(key, '_'), "_ms") == 0 ? MILLISECONDS(1) : SECONDS(1);
    return llround((given ? json_number_value(given) : rows[timer].fallback) * (double)unit);
}

struct ospf_intervals ospf_intervals_choose(usec_t hello, usec_t dead, struct ospf_intervals usual)
{
    if (!hello && !dead)
        return usual;
    if (!hello)
        hello = MAX(dead / OSPF_HELLOS_PER_DEAD_INTERVAL, SECONDS(1));
    if (!dead)
        dead = hello * OSPF_HELLOS_PER_DEAD_INTERVAL;
    return (struct ospf_intervals){(uint16_t)(hello / SECONDS(1)), (uint16_t)(dead / SECONDS(1))};
}
