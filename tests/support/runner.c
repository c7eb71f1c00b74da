/* Hands the registered tests to CUnit, and counts the results. */
#include "tests/support/test.h"

#include "lib/clock.h"
#include "lib/wire/dissect.h"

#include <CUnit/Basic.h>
#include <inttypes.h>
#include <sanitizer/common_interface_defs.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    TIME_LIMIT_S = 600,
    TIME_PER_SEED_S = 60, /* more, for each seed that $ASONLAB_SEEDS asks for */
};

static struct test {
    const char *suite, *name;
    void (*run)(void);
} * tests;
static size_t test_count, test_capacity;

static struct {
    const struct test *test;
    char context[256];
    bool skipped;
    char last_words[512]; /* made beforehand, since a signal handler may not format */
    size_t last_words_size;
} running;

void test_register(const char *suite, const char *name, void (*run)(void))
{
    tests = xgrow(tests, test_count, &test_capacity, sizeof *tests);
    tests[test_count++] = (struct test){suite, name, run};
}

void test_context(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(running.context, sizeof running.context, format, arguments);
    va_end(arguments);
}

void test_skip(const char *reason)
{
    if (!running.skipped)
        printf("SKIP %s.%s: %s\n", running.test->suite, running.test->name, reason);
    running.skipped = true;
}

static void name_running_test(void)
{
    if (running.test)
        printf("FAIL %s.%s %s\n", running.test->suite, running.test->name, running.context);
}

bool test_check(bool passed, const char *file, int line, const char *format, ...)
{
    if (!passed) {
        name_running_test();
        printf("     %s:%d: ", file, line);
        va_list arguments;
        va_start(arguments, format);
        vprintf(format, arguments);
        va_end(arguments);
        putchar('\n');
    }
    CU_assertImplementation(passed, (unsigned)line, "", file, "", CU_FALSE);
    return passed;
}

bool test_check_int(int64_t actual, int64_t expected, const char *file, int line, const char *what)
{
    return test_check(actual == expected, file, line, "%s is %" PRId64 ", not %" PRId64, what,
                      actual, expected);
}

bool test_check_text(const char *actual, const char *expected, const char *file, int line,
                     const char *what)
{
    return test_check(actual && strcmp(actual, expected) == 0, file, line,
                      "%s is \"%s\", not \"%s\"", what, actual ? actual : "(null)", expected);
}

bool test_check_contains(const char *text, const char *part, const char *file, int line,
                         const char *what)
{
    return test_check(text && strstr(text, part), file, line, "%s is \"%s\", without \"%s\"", what,
                      text ? text : "(null)", part);
}

bool test_check_bytes(struct cursor actual, const char *hex, const char *file, int line,
                      const char *what)
{
    struct buffer expected = test_bytes(hex);
    json_t *found = dissect_bytes(actual), *wanted = dissect_bytes(buffer_cursor(&expected));
    bool passed =
        test_check_text(json_string_value(found), json_string_value(wanted), file, line, what);
    json_decref(found);
    json_decref(wanted);
    buffer_free(&expected);
    return passed;
}

void test_abort(const char *file, int line, const char *what)
{
    test_check(false, file, line, "%s", what);
    CU_FAIL_FATAL("a requirement failed");
    abort();
}

static bool chosen(const struct test *test, int argc, char **argv)
{
    char full_name[256];
    snprintf(full_name, sizeof full_name, "%s.%s", test->suite, test->name);
    for (int i = 1; i < argc; i++)
        if (strstr(full_name, argv[i]))
            return true;
    return argc == 1;
}

static void give_up(int number)
{
    (void)number;
    _exit(write(STDOUT_FILENO, running.last_words, running.last_words_size) < 0 ? 2 : EXIT_FAILURE);
}

static bool passes(const struct test *test)
{
    CU_pSuite suite = CU_get_suite(test->suite);
    if (!suite)
        suite = CU_add_suite(test->suite, NULL, NULL);
    memset(&running, 0, sizeof running);
    running.test = test;
    snprintf(running.last_words, sizeof running.last_words, "FAIL %s.%s has run out of time\n",
             test->suite, test->name);
    running.last_words_size = strlen(running.last_words);
    usec_t start = clock_monotonic();
    alarm(TIME_LIMIT_S + TIME_PER_SEED_S * (unsigned)test_seed_count(0));
    CU_run_test(suite, CU_add_test(suite, test->name, test->run));
    alarm(0);
    usec_t took = clock_monotonic() - start;
    if (took > SECONDS(3))
        printf("SLOW %s.%s: %.1f s\n", test->suite, test->name, (double)took / SECONDS(1));
    bool asserted = CU_get_number_of_asserts() > 0 || running.skipped;
    if (!asserted)
        printf("FAIL %s.%s asserts nothing\n", test->suite, test->name);
    running.test = NULL;
    return asserted && CU_get_number_of_failures() == 0;
}

/* In memory that the workers share. */
struct tally {
    atomic_size_t next;
    atomic_uint passed, failed, skipped;
};

static bool work(struct tally *tally, int argc, char **argv)
{
    if (CU_initialize_registry() != CUE_SUCCESS)
        return false;
    for (size_t i; (i = tally->next++) < test_count;) {
        if (!chosen(&tests[i], argc, argv))
            continue;
        if (!passes(&tests[i]))
            tally->failed++;
        else if (running.skipped)
            tally->skipped++;
        else
            tally->passed++;
    }
    CU_cleanup_registry();
    return true;
}

/* Tests that are chosen by name run in this process, where a debugger finds them. */
static bool work_on_every_processor(struct tally *tally, int argc, char **argv)
{
    cpu_set_t allowed;
    if (argc > 1 || sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        return work(tally, argc, argv);
    bool ok = true;
    for (int i = 0; i < CPU_COUNT(&allowed); i++) {
        pid_t worker = fork();
        if (worker == 0)
            exit(work(tally, argc, argv) ? EXIT_SUCCESS : EXIT_FAILURE);
        ok &= worker > 0;
    }
    for (int status; wait(&status) > 0;)
        ok &= status == 0;
    return ok;
}

int main(int argc, char **argv)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    signal(SIGALRM, give_up);
#ifdef __SANITIZE_ADDRESS__
    __sanitizer_set_death_callback(name_running_test);
#endif
    struct tally *tally =
        mmap(NULL, sizeof *tally, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (tally == MAP_FAILED)
        return EXIT_FAILURE;
    bool ok = work_on_every_processor(tally, argc, argv);
    printf("%u passed, %u failed, %u skipped%s\n", tally->passed, tally->failed, tally->skipped,
           ok ? "" : "; and a process has died or leaked");
    return ok && !tally->failed && tally->passed + tally->skipped ? EXIT_SUCCESS : EXIT_FAILURE;
}
