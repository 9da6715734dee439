// Counts the requests that the halls have taken and not yet answered, in all and for each sender.
//
// A ROUTER socket cannot stop reading from one client alone. So when the backlog is full the server stops reading from
// all, and ZeroMQ makes them wait; but a client that holds half of it while others are about is told that the server is
// busy.
#ifndef HM_HOST_FLEET_SERVER_BACKLOG_H
#define HM_HOST_FLEET_SERVER_BACKLOG_H

#include "host/fleet/service/job.h"

typedef struct hm_backlog_share {
    uint64_t sender;
    size_t jobs, bytes;
} hm_backlog_share;

// Set the limit, and leave the rest zero.
typedef struct hm_backlog {
    uint64_t most_bytes;
    size_t jobs, bytes;
    HM_ARRAY(hm_backlog_share) shares; // of the senders that have any
    uint64_t last_sender;
    double contended_until; // in hm_seconds: until then more than one sender counts as being about
} hm_backlog;

void hm_backlog_free(hm_backlog *backlog);
// Whether the server may read another request.
bool hm_backlog_has_room(const hm_backlog *backlog);
// Counts a job and sets its `backlog`, or refuses it with HM_ERROR_BUSY if its sender holds too much.
hm_status hm_backlog_add(hm_backlog *backlog, hm_job *job, hm_error *error);
// Takes off a job that was counted.
void hm_backlog_remove(hm_backlog *backlog, const hm_job *job);

#endif
