/* A set of channels (wavelengths or time slots), numbered from 1. A zeroed set is empty. */
#ifndef LIB_CHANNEL_SET_H
#define LIB_CHANNEL_SET_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    CHANNEL_MAX = 256
};

struct channel_set {
    uint64_t words[CHANNEL_MAX / 64];
};

#define CHANNEL_SET_FOREACH(channel, set)                                                          \
    for (uint32_t channel = channel_set_next(set, 0); (channel) != 0;                              \
         (channel) = channel_set_next(set, channel))

struct channel_set channel_set_all(void);

/* A number outside 1..CHANNEL_MAX is never a member, and adding it does nothing. */
void channel_set_add(struct channel_set *set, uint32_t channel);
void channel_set_remove(struct channel_set *set, uint32_t channel);
bool channel_set_has(const struct channel_set *set, uint32_t channel);

void channel_set_intersect(struct channel_set *set, const struct channel_set *other);
void channel_set_keep_only(struct channel_set *set, uint32_t channel);
void channel_set_unite(struct channel_set *set, const struct channel_set *other);
void channel_set_subtract(struct channel_set *set, const struct channel_set *other);

bool channel_set_equal(const struct channel_set *a, const struct channel_set *b);
bool channel_set_is_empty(const struct channel_set *set);
uint32_t channel_set_count(const struct channel_set *set);

/* The lowest member above `after`, or 0. */
uint32_t channel_set_next(const struct channel_set *set, uint32_t after);

/* An array of the members. */
json_t *channel_set_json(const struct channel_set *set);

#endif
