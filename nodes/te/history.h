/*
 * Tells the launcher how this node's TE database changes, so that a run's report can show what the
 * node knew at any moment. A flood changes every node's database many times over, so the changes
 * go in batches, as short texts. docs/internals/page.md has their form.
 */
#ifndef NODES_TE_HISTORY_H
#define NODES_TE_HISTORY_H

struct node;

/* It watches node->ted. NULL, if the launcher has not asked for a history. */
struct ted_history *ted_history_create(struct node *node);
/* Sends the batch that has begun, if there is one. */
void ted_history_flush(struct ted_history *history);
void ted_history_destroy(struct ted_history *history);

#endif
