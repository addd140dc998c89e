/* aggregate_shares.c: divides the work of grouping, among threads and over time (G1 to G3). */
#include "exec/aggregation.h"

/* The helpers' groups that the leader merges more quickly by itself. */
enum { MAX_MERGED_GROUPS = 1 << 15 };

/* Members are the leader, at zero, and then its helpers' copies. */
static uint32_t member_count(const struct aggregation *self) {
    return 1 + (self->crew ? crew_size(self->crew) : 0);
}

static struct aggregation *member_at(struct aggregation *self, uint32_t member) {
    return member ? (struct aggregation *)crew_copy(self->crew, member - 1) : self;
}

static void mark_complete(struct aggregation *self, struct grouping *grouping) {
    list_push(self->spill_arena, &self->complete, grouping);
}

/* --- Making shares --- */

/* Queues what the tables have dealt out, with their runs if `takes_groups`. */
static void queue_shares(struct aggregation *self, struct grouping *const *groupings,
                         uint32_t count, bool takes_groups) {
    for (uint32_t partition = 0; partition < HASH_PARTITIONS; partition++) {
        struct share share = {groupings[0]->position, groupings[0]->level + 1};
        for (uint32_t i = 0; i < count; i++) {
            const struct grouping *grouping = groupings[i];
            if (takes_groups && grouping->runs) {
                list_push(self->spill_arena, &share.groups, grouping->runs[partition]);
            }
            if (grouping->dealt && grouping->dealt[partition].spool) {
                list_push(self->spill_arena, &share.rows, grouping->dealt[partition]);
            }
        }
        if (share.groups.count > 0 || share.rows.count > 0) {
            list_push(self->spill_arena, &self->waiting, share);
        }
    }
}

static void sort_into_runs(struct grouping *grouping) {
    const struct hash_table *table = &grouping->table;
    struct entry_run *runs = arena_array(grouping->arena, HASH_PARTITIONS, sizeof *runs);
    uint8_t *partitions = arena_alloc(grouping->arena, table->count);
    for (size_t i = 0; i < table->count; i++) {
        partitions[i] = (uint8_t)hash_partition(table->entries[i]->hash, grouping->level);
        runs[partitions[i]].count++;
    }
    struct hash_entry **next =
        arena_alloc(grouping->arena, table->count * sizeof(struct hash_entry *));
    for (struct entry_run *run = runs; run < runs + HASH_PARTITIONS; run++) {
        run->entries = next;
        next += run->count;
        run->count = 0;
    }
    for (size_t i = 0; i < table->count; i++) {
        struct entry_run *run = &runs[partitions[i]];
        run->entries[run->count++] = table->entries[i];
    }
    grouping->runs = runs;
}

/* Brings together what the members have made of one grouping set. */
static void combine(struct query *query, struct aggregation *self, uint32_t position) {
    uint32_t count = member_count(self);
    struct grouping **groupings = arena_array(self->spill_arena, count, sizeof(struct grouping *));
    size_t foreign_groups = 0;
    bool has_dealt = false;
    for (uint32_t i = 0; i < count; i++) {
        groupings[i] = &member_at(self, i)->groupings[position];
        foreign_groups += i > 0 ? groupings[i]->table.count : 0;
        has_dealt |= groupings[i]->dealt != NULL;
    }
    if (has_dealt || foreign_groups > MAX_MERGED_GROUPS) {
        queue_shares(self, groupings, count, true);
        for (uint32_t i = 0; i < count; i++) {
            groupings[i]->arena = arena_child(member_at(self, i)->spill_arena);
        }
        return;
    }
    for (uint32_t i = 1; i < count; i++) {
        const struct hash_table *table = &groupings[i]->table;
        groups_merge(query, self, groupings[0], (struct entry_run){table->entries, table->count});
    }
    mark_complete(self, groupings[0]);
}

/* --- Reading the input --- */

static struct operator*
    copy_aggregation(struct query *query, struct scope *scope, const struct crew_job *job) {
    return aggregate_create(query, scope, job->root->plan);
}

static void group_morsels(struct query *query, struct aggregation *member) {
    aggregation_add_input(query, member);
    for (uint32_t i = 0; i < member->grouping_count; i++) {
        sort_into_runs(&member->groupings[i]);
    }
}

static void help_with_morsels(struct query *query, struct crew *crew, uint32_t helper) {
    struct aggregation *copy = (struct aggregation *)crew_copy(crew, helper);
    query->arena = copy->op.batch_arena;
    group_morsels(query, copy);
}

void aggregation_read_input(struct query *query, struct aggregation *self) {
    struct crew_job job = {copy_aggregation, help_with_morsels, &self->op,
                           self->op.input,   &self->morsels,    self};
    struct crew *crew = self->suits_crew ? crew_start(query, job) : NULL;
    if (!crew) {
        aggregation_add_input(query, self);
        for (uint32_t i = self->grouping_count; i-- > 0;) {
            mark_complete(self, &self->groupings[i]);
        }
        return;
    }
    crew_keep(crew, &self->crew);
    group_morsels(query, self);
    crew_join(query, crew);
    for (uint32_t i = self->grouping_count; i-- > 0;) {
        combine(query, self, i);
    }
    if (self->waiting.count == 0) {
        crew_close(crew);
    }
}

/* --- Rounds --- */

/* In a round each member has a share, counting from the last that is waiting. */
static const struct share *share_of(const struct aggregation *self, uint32_t member) {
    return &self->waiting.items[self->waiting.count - 1 - member];
}

static void group_share(struct query *query, struct aggregation *member,
                        const struct share *share) {
    struct grouping *grouping = &member->groupings[share->position];
    groups_clear(member, grouping, share->level);
    list_each(run, share->groups) {
        groups_merge(query, member, grouping, *run);
    }
    list_each(dealt, share->rows) {
        groups_add_spool(query, member, grouping, dealt->spool);
    }
}

static void help_with_share(struct query *query, struct crew *crew, uint32_t helper) {
    struct aggregation *copy = (struct aggregation *)crew_copy(crew, helper);
    query->arena = copy->op.batch_arena;
    group_share(query, copy, share_of(crew_context(crew), 1 + helper));
}

static void run_round(struct query *query, struct aggregation *self) {
    uint32_t helpers =
        self->crew ? crew_resume(query, self->crew, help_with_share, self->waiting.count - 1) : 0;
    group_share(query, self, share_of(self, 0));
    if (helpers > 0) {
        crew_join(query, self->crew);
    }
    for (uint32_t member = 0; member <= helpers; member++) {
        const struct share *share = share_of(self, member);
        mark_complete(self, &member_at(self, member)->groupings[share->position]);
        list_each(dealt, share->rows) {
            self->op.measures.spilled_bytes += spool_spilled_bytes(dealt->spool);
            arena_destroy(dealt->arena);
        }
    }
    self->waiting.count -= 1 + helpers;
}

struct grouping *aggregation_next_table(struct query *query, struct aggregation *self) {
    if (self->complete.count == 0 && self->waiting.count > 0) {
        run_round(query, self);
    }
    if (self->complete.count == 0) {
        if (self->crew) {
            crew_close(self->crew);
        }
        return NULL;
    }
    struct grouping *grouping = self->complete.items[--self->complete.count];
    groups_finish(query, self, grouping);
    if (grouping->dealt) {
        queue_shares(self, &grouping, 1, false);
    }
    return grouping;
}
