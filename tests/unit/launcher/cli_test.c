#include "emu/cli/command.h"
#include "emu/cli/complete.h"
#include "emu/cli/table.h"
#include "emu/cli/text.h"
#include "tests/support/test.h"

#include <stdlib.h>
#include <string.h>

/* Takes the reference to `actual`. */
static void check_json(json_t *actual, const char *expected)
{
    json_t *wanted = test_json("%s", expected);
    char *text = json_dumps(actual, JSON_ENCODE_ANY);
    if (!CHECK(json_equal(actual, wanted)))
        FAIL("found %s, not %s", text ? text : "nothing", expected);
    free(text);
    json_decref(wanted);
    json_decref(actual);
}

static json_t *split(const char *line)
{
    return command_split_line(line, &(struct failure){0});
}

TEST(cli, words_are_quoted_as_in_sh_and_nothing_is_expanded)
{
    check_json(split("  a\t'b  c' \"\" d\\ e $HOME *"), "['a', 'b  c', '', 'd e', '$HOME', '*']");
    check_json(split("a'b'\"c\" \"\\$\" '\\$' end\\"), "['abc', '$', '\\\\$', 'end\\\\']");
    CHECK(!split("echo 'open"));
}

static void check_parse(const char *line, const char *command, const char *values)
{
    struct invocation invocation = {0};
    struct failure failure = {0};
    test_context("%s", line);
    CHECK(invocation_parse_line(&invocation, line, &failure));
    CHECK(invocation.command == command_find(command));
    check_json(json_incref(invocation.values), values);
    invocation_clear(&invocation);
}

TEST(cli, options_may_stand_anywhere)
{
    const char *values = "{'name': 'c', 'source': 'a', 'destination': 'b', 'via': ['x', 'y']}";
    check_parse("call add c a b --via x,y", "call add", values);
    check_parse("--json call --lab l add --via=x,y c a b", "call add", values);
    check_parse("call del -- --json", "call del", "{'name': '--json'}");
    check_parse("exec a ls --json", "exec", "{'node': 'a', 'program': ['ls', '--json']}");
    check_parse("up l --set a=1 --set b=2", "up", "{'file': 'l', 'set': ['a=1', 'b=2']}");
    check_parse("show a LSDB", "show", "{'node': 'a', 'view': 'lsdb'}");
    check_parse("test 5\" --json", "test", "{'title': '5\\\" --json'}");
    check_parse("link --help", "help", "{'topic': ['link']}");
}

TEST(cli, bad_usage_is_explained)
{
    static const char *const cases[][2] = {
        {"", "a command is missing"},
        {"call", "choose from: call add, call reroute"},
        {"rnu x", "did you mean \"run\"?"},
        {"call del", "NAME is missing\nusage: call del NAME"},
        {"call del a b", "\"b\" is one word too many"},
        {"call add c a b --via", "--via needs a value"},
        {"call add c a b --via x,,y", "is not a valid name"},
        {"call add c a b --protect=no", "takes no value"},
        {"call add c a b --phases 3", "unknown value \"3\""},
        {"call add c a b --egress-channel 1.5", "a whole number from 1 to 256"},
        {"link set a b --loss nan", "from 0 to 1"},
        {"link set a b --delay-ms -1", "from 0 to 60000"},
        {"up l --out a --out b", "--out is given twice"},
        {"up l --out ''", "the name is empty"},
        {"check l --lab x", "--lab does not apply"},
        {"expect fail expect fail expect fail expect fail expect fail wait", "nested more than"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct invocation invocation = {0};
        struct failure failure = {0};
        CHECK(!invocation_parse_line(&invocation, cases[i][0], &failure));
        CHECK_INT(failure.status, EXIT_USAGE);
        CHECK_CONTAINS(failure.text, cases[i][1]);
        invocation_clear(&invocation);
    }
}

TEST(cli, every_row_is_well_formed)
{
    COMMAND_FOREACH(command) {
        test_context("%s", command->name);
        CHECK(command_find(command->name) == command);
        CHECK(!command_is_family(command->name));
        CHECK(command->summary[strlen(command->summary) - 1] == '.');
        CHECK(!command->run != !command->request || command->scope == SCOPE_SCENARIO);
        PARAMETER_FOREACH(parameter, command->parameters) {
            CHECK(parameter->help || !parameter_is_option(parameter));
            CHECK(!parameter->words == (parameter->kind != PARAMETER_WORD));
            PARAMETER_FOREACH(later, parameter + 1)
                CHECK(strcmp(later->key, parameter->key) != 0);
        }
    }
}

static json_t *complete(const char *before, const char *typed)
{
    struct session session = {0};
    struct completion completion = {typed, json_array(), &session};
    json_t *words = split(before);
    complete_command(&completion, words);
    json_decref(words);
    session_close(&session);
    return completion.found;
}

TEST(cli, completion_follows_the_table)
{
    check_json(complete("", "doc"), "['doctor']");
    check_json(complete("--json link", "c"), "['cut']");
    check_json(complete("expect fail link", "m"), "['mend']");
    check_json(complete("help call", "a"), "['add']");
    check_json(complete("help call add", ""), "[]");
    check_json(complete("link cut a b --plane", ""), "['data', 'control']");
    check_json(complete("show --lab l a", "ls"), "['lsdb']");
    check_json(complete("call ls", ""), "['--lab', '--json', '--help']");
    check_json(complete("check", "--l"), "[]");
    check_json(complete("up l --set", "disc"), "['discovery=']");
    check_json(complete("up l --set", "tap=n"), "['tap=none']");
    check_json(complete("up", "keih"), "['keihanna']");
    check_json(complete("exec a ls", "--j"), "[]");
    check_json(complete("nonsense", ""), "[]");
}

TEST(cli, text_stays_text)
{
    char *text = text_printable("a\033[2J\r\n\té\xff\xc2\x9b\xed\xa0\x80\xe2\x82");
    CHECK_TEXT(text, "a?[2J\n\té????????");
    free(text);
}

TEST(cli, a_table_lines_up_by_characters)
{
    json_t *rows = test_json("[{'a': 'ééé', 'b': [1, [2.5]]}, {'a': 'x\\ny', 'c': true}]");
    struct collector collector;
    table_print(collector_open(&collector), rows);
    json_t *text = collector_close(&collector);
    CHECK_TEXT(json_string_value(text), "A    B        C\n"
                                        "ééé  1 (2.5)  -\n"
                                        "x y  -        yes\n");
    json_decref(text);
    json_decref(rows);
}
