/* A run's results as JUnit XML. Their strings are printable already (text.h). */
#include "emu/cli/scenario.h"
#include "lib/json.h"

static void write_escaped(FILE *out, const char *text, bool in_attribute)
{
    for (; text && *text; text++) {
        if (*text == '&')
            fputs("&amp;", out);
        else if (*text == '<')
            fputs("&lt;", out);
        else if (*text == '>')
            fputs("&gt;", out);
        else if (in_attribute && (*text == '"' || *text == '\n' || *text == '\t'))
            fprintf(out, "&#%d;", *text);
        else
            fputc(*text, out);
    }
}

static void write_attribute(FILE *out, const char *name, const char *value)
{
    fprintf(out, " %s=\"", name);
    write_escaped(out, value, true);
    fputc('"', out);
}

static double seconds_of(const json_t *test)
{
    return json_get_number(test, "duration_ms") / 1000;
}

static void write_test(FILE *out, const char *lab, const json_t *test)
{
    bool passed = json_get_bool(test, "passed");
    const char *element = passed ? "system-out" : "failure";
    fputs("    <testcase", out);
    write_attribute(out, "classname", lab);
    write_attribute(out, "name", json_get_string(test, "title"));
    fprintf(out, " time=\"%.3f\">\n      <%s", seconds_of(test), element);
    if (!passed)
        write_attribute(out, "message", json_get_string(test, "error"));
    fputc('>', out);
    write_escaped(out, json_get_string(test, "output"), false);
    fprintf(out, "</%s>\n    </testcase>\n", element);
}

static void write_totals(FILE *out, const json_t *results)
{
    const json_t *tests = json_object_get(results, "tests");
    double seconds = 0;
    for (size_t i = 0; i < json_array_size(tests); i++)
        seconds += seconds_of(json_array_get(tests, i));
    write_attribute(out, "name", json_get_string(results, "lab"));
    fprintf(out, " tests=\"%zu\" failures=\"%u\" errors=\"0\" time=\"%.3f\">\n",
            json_array_size(tests), json_get_u32(results, "failed"), seconds);
}

void junit_write(FILE *out, const json_t *results)
{
    const json_t *tests = json_object_get(results, "tests");
    fputs("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites", out);
    write_totals(out, results);
    fputs("  <testsuite", out);
    write_totals(out, results);
    if (json_get_bool(results, "virtual"))
        fputs("    <properties><property name=\"virtual\" value=\"true\"/></properties>\n", out);
    for (size_t i = 0; i < json_array_size(tests); i++)
        write_test(out, json_get_string(results, "lab"), json_array_get(tests, i));
    fputs("  </testsuite>\n</testsuites>\n", out);
}
