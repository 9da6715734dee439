// The processes of an MPI job. A failure to communicate ends the whole job, so these calls report none.
#ifndef HM_IPC_RANKS_H
#define HM_IPC_RANKS_H

#include <stddef.h>

#include "base/error.h"

// Zeros stand for a process on its own.
typedef struct hm_ranks {
    int own, count;
    int on_machine; // its number among the ranks of its machine
} hm_ranks;

// Joins the job, if a launcher has started this process as one of several. A build without MPI refuses that.
hm_status hm_ranks_join(hm_ranks *ranks, hm_error *error);
// With an exit status other than 0 it ends every rank, and does not return.
void hm_ranks_leave(int exit_status);

// To the first rank.
void hm_ranks_send(const void *bytes, size_t size);
void hm_ranks_receive(int sender, void *bytes, size_t size);
// From the first rank to all.
void hm_ranks_share(void *bytes, int size);
// Returns once every rank has come this far.
void hm_ranks_meet(void);

#endif
