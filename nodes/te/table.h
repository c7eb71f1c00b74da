/*
 * Rows of one size in one sorted array: no memory beyond the rows, look-up by bisection, and
 * rows that share the first word of their key lie side by side. Any change may move every row.
 */
#ifndef NODES_TE_TABLE_H
#define NODES_TE_TABLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A row starts with its key: one uint32_t, or two if `paired`. */
struct table {
    size_t row_size;
    bool paired;
    uint8_t *rows;
    size_t count, capacity;
};

#define TABLE_OF(type, is_paired) ((struct table){.row_size = sizeof(type), .paired = (is_paired)})

struct table table_copy(const struct table *table);
void table_free(struct table *table);

/* `minor` is 0 in a table that is not paired. */
void *table_find(const struct table *table, uint32_t major, uint32_t minor);

/* The row with that key. If there was none, it is a new one, zeroed but for the key. */
void *table_put(struct table *table, uint32_t major, uint32_t minor);
void table_remove(struct table *table, const void *row);

/* The row after `previous`, or the first, whose key starts with `major`; 0 matches all. */
void *table_next(const struct table *table, uint32_t major, const void *previous);

static inline void *table_row(const struct table *table, size_t index)
{
    return table->rows + index * table->row_size;
}

/* The rows from `first` up to `end`, borrowed: not to be changed or freed. */
static inline struct table table_slice(const struct table *table, size_t first, size_t end)
{
    return (struct table){table->row_size, table->paired, table_row(table, first), end - first, 0};
}

static inline size_t table_index(const struct table *table, const void *row)
{
    return (size_t)((const uint8_t *)row - table->rows) / table->row_size;
}

#endif
