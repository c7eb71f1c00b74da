/* A field that the catalogue lacks could not be asserted. The fuzzers look for rarer ones. */
#include "lib/json.h"
#include "lib/wire/bgp/bgp.h"
#include "lib/wire/lmp/tables.h"
#include "lib/wire/obgp/obgp.h"
#include "lib/wire/rsvp/objects.h"
#include "pcap-tools/trace/catalogue.h"
#include "pcap-tools/trace/trace.h"
#include "tests/sim/harness/catalogued.h"
#include "tests/support/test.h"

#include <glob.h>
#include <stdlib.h>

static bool check_known(const struct dissection *dissection)
{
    const char *lack = catalogue_lacks(dissection);
    return !lack || FAIL("the catalogue lacks %s", lack);
}

static void check_type(const char *protocol, const char *name)
{
    check_known(&(struct dissection){.protocol = protocol, .message = name});
}

static void check_field(const json_t *fields, const char *group, const char *name, uint32_t holds)
{
    char *path = xasprintf("%s%s%s", group ? group : "", group ? "." : "", name);
    test_context("%s", path);
    CHECK(json_get_u32(json_object_get(fields, path), "holds") & holds);
    free(path);
}

TEST(catalogue, has_every_row_of_the_codecs_tables)
{
    static const uint32_t holds[] = {[FIELD_NUMBER] = FIELD_HOLDS_NUMBER,
                                     [FIELD_FLAG] = FIELD_HOLDS_FLAG,
                                     [FIELD_ADDRESS] = FIELD_HOLDS_ADDRESS};
    json_t *rsvp = catalogue_fields("rsvp"), *lmp = catalogue_fields("lmp");
    for (unsigned type = 0; type <= UINT8_MAX; type++) {
        check_type("rsvp", rsvp_type_name((uint8_t)type));
        check_type("lmp", lmp_type_name((uint8_t)type));
        check_type("obgp", obgp_message_name(BGP_OBGP, (uint8_t)type));
        check_type("obgp", obgp_message_name(BGP_OBGP_ACCESS, (uint8_t)type));
        for (enum rsvp_object object = 0; object < RSVP_OBJECT_COUNT; object++) {
            const struct rsvp_format *format = rsvp_format_find(object, (uint8_t)type);
            for (const struct rsvp_field *each = format ? format->fields : NULL; each && each->bits;
                 each++)
                if (each->name)
                    check_field(rsvp, rsvp_classes[object].key, each->name, holds[each->kind]);
        }
        for (unsigned class = 0; class <= UINT8_MAX; class ++) {
            const struct lmp_object_row *row = lmp_object_row_of((uint8_t) class, (uint8_t)type);
            for (const struct lmp_field *each = row ? row->fields : NULL; each && each->bits;
                 each++)
                if (each->name)
                    check_field(lmp, row->list_name, each->name,
                                each->format == LMP_ADDRESS ? FIELD_HOLDS_ADDRESS
                                                            : FIELD_HOLDS_NUMBER);
        }
    }
    json_decref(rsvp);
    json_decref(lmp);
}

static bool check_message(void *count, const struct trace_message *message)
{
    ++*(size_t *)count;
    return check_known(&message->dissection);
}

TEST(catalogue, has_all_that_other_peoples_routers_send)
{
    const char *pattern = test_data_path("captures/*.*cap*");
    glob_t files;
    size_t count = 0;
    if (!pattern)
        return;
    REQUIRE(glob(pattern, 0, NULL, &files) == 0);
    const struct trace_options options = {
        .fields = true, .visit = check_message, .context = &count};
    for (size_t i = 0; i < files.gl_pathc; i++) {
        test_context("%s", files.gl_pathv[i]);
        CHECK(trace_read(files.gl_pathv[i], &options, &(struct failure){0}));
    }
    CHECK(count > 0);
    globfree(&files);
}

TEST(catalogue, tells_what_it_lacks)
{
    struct dissection made = {.protocol = "rsvp", .message = "Path"};
    made.fields = test_json("{'session': {'c_type': 7, 'colour': 1}}");
    CHECK_CONTAINS(catalogue_lacks(&made), "session.colour");
    json_decref(made.fields);
}
