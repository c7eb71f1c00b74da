#include "nodes/te/table.h"

#include "lib/memory.h"

#include <string.h>

static uint64_t make_key(uint32_t major, uint32_t minor)
{
    return (uint64_t)major << 32 | minor;
}

static uint64_t key_at(const struct table *table, size_t index)
{
    const uint32_t *words = table_row(table, index);
    return make_key(words[0], table->paired ? words[1] : 0);
}

/* The index of the first row whose key is not below `key`. */
static size_t bisect(const struct table *table, uint64_t key)
{
    size_t low = 0, high = table->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (key_at(table, middle) < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct table table_copy(const struct table *table)
{
    struct table copy = *table;
    copy.capacity = table->count;
    copy.rows = table->count ? xmemdup(table->rows, table->count * table->row_size) : NULL;
    return copy;
}

void table_free(struct table *table)
{
    free(table->rows);
    table->rows = NULL;
    table->count = table->capacity = 0;
}

void *table_find(const struct table *table, uint32_t major, uint32_t minor)
{
    uint64_t key = make_key(major, minor);
    size_t index = bisect(table, key);
    return index < table->count && key_at(table, index) == key ? table_row(table, index) : NULL;
}

void *table_put(struct table *table, uint32_t major, uint32_t minor)
{
    size_t index = bisect(table, make_key(major, minor));
    if (index < table->count && key_at(table, index) == make_key(major, minor))
        return table_row(table, index);
    table->rows = xgrow(table->rows, table->count, &table->capacity, table->row_size);
    memmove(table_row(table, index + 1), table_row(table, index),
            (table->count++ - index) * table->row_size);
    uint32_t *words = memset(table_row(table, index), 0, table->row_size);
    words[0] = major;
    if (table->paired)
        words[1] = minor;
    return words;
}

void table_remove(struct table *table, const void *row)
{
    size_t index = table_index(table, row);
    memmove(table_row(table, index), table_row(table, index + 1),
            (--table->count - index) * table->row_size);
}

void *table_next(const struct table *table, uint32_t major, const void *previous)
{
    size_t index = previous ? table_index(table, previous) + 1 : bisect(table, make_key(major, 0));
    if (index >= table->count || (major && key_at(table, index) >> 32 != major))
        return NULL;
    return table_row(table, index);
}
