#include "nodes/te/shortest.h"
#include "nodes/te/ted.h"
#include "tests/support/test.h"

static void count_change(void *context, enum ted_part part, uint32_t router)
{
    (void)router;
    ((unsigned *)context)[part]++;
}

TEST(ted, only_real_changes_are_announced)
{
    unsigned changes[3] = {0};
    struct ted *ted = ted_create(count_change, changes);
    uint32_t words[] = {7, 8};
    struct ted_link link = {.router = 1, .local_id = 2, .srlg_count = 2, .srlgs = words};
    struct ted_exit way_out = {.address = 5, .neighbor = 6, .as_path_length = 2, .as_path = words};
    for (int i = 0; i < 2; i++) {
        ted_set_router(ted, &(struct ted_router){.address = 1});
        ted_set_link(ted, &link);
        ted_set_endpoint(ted, &(struct ted_endpoint){.address = 9, .router = 1});
        ted_set_exit(ted, &way_out);
    }
    CHECK(changes[TED_TOPOLOGY] == 2 && changes[TED_ENDPOINTS] == 1 && changes[TED_EXITS] == 1);

    words[1] = 9;
    CHECK_INT(ted_find_link(ted, 1, 2)->srlgs[1], 8);
    CHECK_INT(ted_next_exit(ted, 5, NULL)->as_path[1], 8);
    ted_set_link(ted, &link);
    ted_set_exit(ted, &way_out);
    CHECK(changes[TED_TOPOLOGY] == 3 && changes[TED_EXITS] == 2);

    for (int i = 0; i < 2; i++) {
        ted_remove_router(ted, 1);
        ted_remove_link(ted, 1, 2);
        ted_remove_endpoint(ted, 9, 1);
        ted_remove_exit(ted, 5, 6);
    }
    CHECK(changes[TED_TOPOLOGY] == 5 && changes[TED_ENDPOINTS] == 2 && changes[TED_EXITS] == 3);
    CHECK(!ted_next_router(ted, NULL) && !ted_next_link(ted, 0, NULL));
    ted_destroy(ted);
}

TEST(ted, iteration_is_by_key_and_keeps_to_one_router)
{
    struct ted *ted = ted_create(NULL, NULL);
    for (uint32_t i = 0; i < 30; i++)
        ted_set_link(ted, &(struct ted_link){.router = 1 + i % 3, .local_id = 30 - i});
    uint32_t count = 0, last = 0;
    for (const struct ted_link *link = NULL; (link = ted_next_link(ted, 2, link)); count++) {
        CHECK(link->router == 2 && link->local_id > last);
        last = link->local_id;
    }
    CHECK_INT(count, 10);
    CHECK(!ted_next_link(ted, 4, NULL));
    ted_destroy(ted);
}

TEST(shortest, a_cheaper_offer_overtakes_and_a_tie_does_not)
{
    struct shortest search = {0};
    CHECK(shortest_offer(&search, 40, 9, 1, 100));
    CHECK(shortest_offer(&search, 3, 5, 1, 101));
    CHECK(shortest_offer(&search, 40, 2, 2, 102));
    CHECK(!shortest_offer(&search, 40, 2, 7, 103));
    CHECK_INT(shortest_next(&search), 40);
    CHECK_INT(shortest_next(&search), 3);
    CHECK_INT(shortest_next(&search), SHORTEST_NONE);
    CHECK_INT(shortest_way(&search, 40)->tag, 102);
    CHECK(!shortest_way(&search, 4) && !shortest_way(&search, 4000));
    shortest_free(&search);
}
