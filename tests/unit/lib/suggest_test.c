#include "lib/memory.h"
#include "lib/suggest.h"
#include "tests/support/test.h"

#include <string.h>

/* The name that is suggested, or "". */
static const char *suggested(const char *typed, const char *const *names)
{
    struct suggestion suggestion = {.typed = typed};
    for (; *names; names++)
        suggestion_offer(&suggestion, *names);
    CHECK((strstr(suggestion_text(&suggestion), "did you mean") != NULL) ==
          (suggestion.nearest != NULL));
    return suggestion.nearest ? suggestion.nearest : "";
}

static const char *const names[] = {
    "--via",    "--egress-channel", "--protect", "--restore",  "--json",   "--lab",
    "--out",    "--timeout",        "-v",        "call add",   "call del", "expect fail",
    "link cut", "expect traffic",   "laser_ms",  "obgp_paths", "c1",       "x",
    "ls",       "node-1",           "delay_ms",  "time_scale", NULL,
};

TEST(suggest, a_slip_finds_its_name)
{
    static const char *const cases[][2] = {
        {"--protcet", "--protect"},
        {"--protection", "--protect"},
        {"-json", "--json"},
        {"--JSON", "--json"},
        {"--vai", "--via"},
        {"--egress", "--egress-channel"},
        {"--channel", "--egress-channel"},
        {"--egress_channel", "--egress-channel"},
        {"call delete", "call del"},
        {"expect trafic", "expect traffic"},
        {"link-cut", "link cut"},
        {"delay", "delay_ms"},
        {"delay_s", "delay_ms"},
        {"timescale", "time_scale"},
        {"c2", "c1"},
        {"node-7", "node-1"},
        {"X", "x"},
        {"obgp_path", "obgp_paths"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        CHECK_TEXT(suggested(cases[i][0], names), cases[i][1]);
}

TEST(suggest, a_word_that_is_far_from_all_finds_none)
{
    static const char *const cases[] = {
        "--route",  "--rate",  "--foo", "--all",    "--xy",        "-q",      "--quiet",
        "--force",  "--zzzzz", "--",    "call xyz", "expect foo",  "link up", "foo_ms",
        "obgp_abc", "y",       "pwd",   "",         "expect sale", "ect",
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        CHECK_TEXT(suggested(cases[i], names), "");
}

TEST(suggest, of_many_names_that_are_all_far_the_first_are_listed)
{
    struct suggestion suggestion = {.typed = "zebra"};
    CHECK_TEXT(suggestion_text(&suggestion), "");
    suggestion_offer(&suggestion, "a-long-name-of-a-node");
    CHECK_TEXT(suggestion_text(&suggestion), "; choose from: a-long-name-of-a-node");
    for (int i = 1; i < 100; i++)
        suggestion_offer(&suggestion, "another");
    CHECK_CONTAINS(suggestion_text(&suggestion), ", another, and 75 more");
}
