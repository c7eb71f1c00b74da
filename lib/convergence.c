#include "lib/convergence.h"

#include "lib/json.h"
#include "lib/random.h"

#include <string.h>

static void add_obstacle(json_t *obstacles, const char *node, json_t *waiting, const json_t *item)
{
    json_array_append_new(obstacles,
                          json_pack("{s:s, s:o, s:O*, s:O*}", "node", node, "waiting", waiting,
                                    "interface", json_object_get(item, "interface"), "te_link",
                                    json_object_get(item, "te_link")));
}

/* `holders` maps each digest's key to the first node that reported it. */
static void compare_digests(json_t *obstacles, json_t *statuses, json_t *holders, const char *node)
{
    const char *key;
    json_t *digest;
    json_object_foreach(json_object_get(json_object_get(statuses, node), "digests"), key, digest) {
        const char *first = json_get_string(holders, key);
        if (!first) {
            json_object_set_new(holders, key, json_string(node));
            continue;
        }
        json_t *theirs = json_object_get(json_object_get(statuses, first), "digests");
        if (!json_equal(digest, json_object_get(theirs, key)))
            add_obstacle(obstacles, node, json_sprintf("agreement with %s on %s", first, key),
                         NULL);
    }
}

json_t *convergence_obstacles(json_t *statuses)
{
    json_t *obstacles = json_array(), *holders = json_object(), *status, *item;
    const char *node;
    size_t i;
    json_object_foreach(statuses, node, status)
        json_array_foreach(json_object_get(status, "waiting"), i, item)
            add_obstacle(obstacles, node, json_incref(json_object_get(item, "for")), item);
    json_object_foreach(statuses, node, status)
        compare_digests(obstacles, statuses, holders, node);
    json_decref(holders);
    return obstacles;
}

uint64_t convergence_fingerprint(json_t *statuses)
{
    uint64_t fingerprint = 0;
    const char *node, *key;
    json_t *status, *digest;
    json_object_foreach(statuses, node, status) {
        uint64_t seed = hash_bytes(node, strlen(node), json_get_u32(status, "changes"));
        fingerprint += seed;
        json_object_foreach(json_object_get(status, "digests"), key, digest)
            fingerprint +=
                hash_bytes(key, strlen(key), seed + (uint64_t)json_integer_value(digest));
    }
    return fingerprint;
}
