/* The OBGP codec, and the searches for AS paths against brute force. */
#include "lib/json.h"
#include "lib/random.h"
#include "nodes/obgp/paths.h"
#include "tests/support/test.h"

static const struct obgp_message discovery = {
    .type = BGP_OBGP,
    .phase = OBGP_DISCOVERY,
    .mode = OBGP_FOUR_PHASE,
    .path = {{1000, 70000}, 2},
    .next_hop = 0x64400002,
    .id = 7,
    .call = {"c1", 0x0a010001, 0x0a020001, .flags = OBGP_PROTECT},
    .lambdas = {.set = {{0x14}}, .usage = {[5] = 2}},
};

TEST(obgp_wire, the_bytes_are_those_of_the_manual)
{
    struct buffer out = {0};
    struct buffer expected = test_bytes("ffffffff ffffffff ffffffff ffffffff 0051 c8  10 40 0032"
                                        "01 0008 000003e8 00011170  02 0004 64400002"
                                        "03 000c 00000007 000003e8 00011170"
                                        "04 000e 0a010001 0a020001 0000 0001 6331"
                                        "0003 0000 0005 0002");
    obgp_encode(&out, &discovery);
    CHECK(out.size == expected.size && memcmp(out.data, expected.data, out.size) == 0);
    buffer_free(&out);
    buffer_free(&expected);
}

TEST(obgp_wire, an_error_is_explained_and_its_text_made_safe)
{
    struct obgp_message error = discovery;
    error.phase = OBGP_ERROR;
    error.subcode = OBGP_RESERVATION;
    error.sender_port = 4;
    error.error = (struct obgp_error){OBGP_COMPETITION, 1, 0x0a010002, "too\nlate"};
    struct buffer out = {0}, summary = {0};
    struct dissection result = {.summary = &summary, .fields = json_object()};
    obgp_encode(&out, &error);
    bgp_dissect(buffer_cursor(&out), &result);
    CHECK_TEXT(result.protocol, "obgp");
    CHECK_TEXT(result.message, "Error");
    CHECK_TEXT(buffer_text(&summary), "(Reservation) call c1, 4-phase, AS path 1000 70000, "
                                      "wavelengths 3 5: competition");
    CHECK_TEXT(json_get_string(result.fields, "conn_id"), "7:1000-70000");
    CHECK_TEXT(json_get_string(json_object_get(result.fields, "error"), "reason"), "too?late");
    CHECK_INT(json_get_u32(result.fields, "sender_port"), 4);
    json_decref(result.fields);
    buffer_free(&out);
    buffer_free(&summary);
}

TEST(obgp_wire, a_body_cut_anywhere_but_between_wavelengths_is_refused)
{
    struct buffer out = {0};
    struct cursor body;
    obgp_encode(&out, &discovery);
    bgp_message_open(buffer_cursor(&out), &body);
    for (size_t missing = 0; missing <= body.left; missing++) {
        struct obgp_message message;
        struct cursor part = cursor_over(body.data, body.left - missing);
        CHECK_INT(!obgp_decode(BGP_OBGP, part, &message, NULL), missing <= 8 && missing % 4 == 0);
    }
    buffer_free(&out);
}

enum {
    ASES = 7,
    PATHS_MAX = 400, /* more than a complete graph of that size has */
};

struct census {
    struct table map;
    struct obgp_path paths[PATHS_MAX]; /* every loop-free one from AS 1 to AS 2 */
    size_t count;
};

static bool passes(const struct obgp_path *path, uint32_t as)
{
    for (size_t i = 0; i < path->length; i++)
        if (path->as[i] == as)
            return true;
    return false;
}

static void enumerate(struct census *census, struct obgp_path path)
{
    if (path.as[path.length - 1] == 2) {
        census->paths[census->count++] = path;
        return;
    }
    for (uint32_t as = 1; as <= ASES; as++) {
        struct obgp_path longer = path;
        longer.as[longer.length++] = as;
        if (!passes(&path, as) && obgp_as_map_has_path(&census->map, &longer))
            enumerate(census, longer);
    }
}

static void take_census(struct census *census, uint32_t seed)
{
    struct random random = {seed};
    test_context("(seed %u)", seed);
    census->count = 0;
    for (uint32_t a = 1; a <= ASES; a++)
        for (uint32_t b = 1; b < a; b++)
            if (random_chance(&random, 0.4)) {
                obgp_as_map_add(&census->map, a, b);
                obgp_as_map_add(&census->map, b, a);
            }
    enumerate(census, (struct obgp_path){{1}, 1});
}

TEST(obgp_paths, blocking_each_path_in_turn_gives_them_all_from_the_shortest)
{
    static struct census census;
    for (uint32_t seed = test_first_seed(), left = test_seed_count(100); left--; seed++) {
        take_census(&census, seed);
        struct path_search search = {0};
        struct obgp_path path;
        for (size_t length = 0; obgp_path_find(&census.map, &search, 1, 2, &path);
             length = path.length) {
            REQUIRE(search.blocked_count < census.count);
            CHECK(path.length >= length && obgp_as_map_has_path(&census.map, &path));
            obgp_path_search_block(&search, &path, path.length - 2, false);
        }
        CHECK_INT(search.blocked_count, census.count);
        obgp_path_search_free(&search);
        table_free(&census.map);
    }
}

static bool disjoint(const struct obgp_path *a, const struct obgp_path *b)
{
    for (size_t i = 1; i + 1 < a->length; i++)
        if (passes(b, a->as[i]))
            return false;
    return a->length > 2 || b->length > 2;
}

TEST(obgp_paths, the_shortest_disjoint_pair_is_found_whenever_there_is_one)
{
    static struct census census;
    for (uint32_t seed = test_first_seed(), left = test_seed_count(200); left--; seed++) {
        take_census(&census, seed);
        size_t least = SIZE_MAX;
        for (const struct obgp_path *a = census.paths; a < census.paths + census.count; a++)
            for (const struct obgp_path *b = census.paths; b < a; b++)
                if (disjoint(a, b) && a->length + b->length < least)
                    least = a->length + b->length;
        struct obgp_path pair[2];
        bool found = obgp_path_find_pair(&census.map, &(struct path_search){0}, 1, 2, pair);
        CHECK_INT(found ? pair[0].length + pair[1].length : SIZE_MAX, least);
        CHECK(!found ||
              (disjoint(&pair[0], &pair[1]) && obgp_as_map_has_path(&census.map, &pair[0]) &&
               obgp_as_map_has_path(&census.map, &pair[1])));
        table_free(&census.map);
    }
}
