// Keeps each sender's share of the backlog.
#include "host/fleet/server/backlog.h"

#include <assert.h>

#include "base/machine.h"

enum { MOST_JOBS = 2048 };

// After requests from two senders in a row, several count as being about for this many seconds.
static const double contention_seconds = 5;

void hm_backlog_free(hm_backlog *backlog) {
    hm_array_free(&backlog->shares);
}

bool hm_backlog_has_room(const hm_backlog *backlog) {
    return backlog->jobs < MOST_JOBS && backlog->bytes < backlog->most_bytes;
}

static hm_backlog_share *find_share(const hm_backlog *backlog, uint64_t sender) {
    for (size_t i = 0; i < backlog->shares.count; i++) {
        if (backlog->shares.items[i].sender == sender) {
            return &backlog->shares.items[i];
        }
    }
    return NULL;
}

hm_status hm_backlog_add(hm_backlog *backlog, hm_job *job, hm_error *error) {
    const bool is_first_ever = backlog->last_sender == HM_SENDER_SERVER;
    if (!is_first_ever && job->sender != backlog->last_sender) {
        backlog->contended_until = hm_seconds() + contention_seconds;
    }
    backlog->last_sender = job->sender;

    hm_backlog_share *share = find_share(backlog, job->sender);
    if (!share) {
        const hm_backlog_share fresh = {.sender = job->sender};
        HM_TRY_ALLOC(hm_array_push(&backlog->shares, fresh), error);
        share = &backlog->shares.items[backlog->shares.count - 1];
    }

    const bool holds_half = 2 * share->jobs >= MOST_JOBS || 2 * share->bytes >= backlog->most_bytes;
    if (holds_half && hm_seconds() < backlog->contended_until) {
        return hm_fail(error, HM_ERROR_BUSY,
                       "%zu of your requests are still open; wait for their replies, and send this one again",
                       share->jobs);
    }

    job->backlog = share->jobs;
    share->jobs++;
    share->bytes += job->bytes;
    backlog->jobs++;
    backlog->bytes += job->bytes;
    return HM_OK;
}

void hm_backlog_remove(hm_backlog *backlog, const hm_job *job) {
    hm_backlog_share *share = find_share(backlog, job->sender);
    assert(share && share->jobs > 0);
    share->jobs--;
    share->bytes -= job->bytes;
    backlog->jobs--;
    backlog->bytes -= job->bytes;

    if (share->jobs == 0) {
        backlog->shares.count--;
        *share = backlog->shares.items[backlog->shares.count];
    }
}
