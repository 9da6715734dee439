// The processes of an MPI job. A failure to communicate ends the whole job, so these calls report none.
#ifndef HM_IPC_RANKS_H
#define HM_IPC_RANKS_H

#include <stddef.h>

#include "base/error.h"

// Zeros stand for a process on its own.
typedef struct hm_ranks {
    int rank;       // this process's rank, from 0
    int count;      // of all ranks
    int on_machine; // its number among the ranks of its machine
} hm_ranks;

// Joins the job, if a launcher has started this process as one of several. A build without MPI refuses that. A process
// on its own gets zeros.
hm_status hm_ranks_join(hm_ranks *ranks, hm_error *error);

// Leaves the job, if this process has joined one. With an exit status other than 0 it then ends every rank, and does
// not return.
void hm_ranks_leave(int exit_status);

// Sends bytes to rank 0, which must receive the same size. Only for a process that has joined a job.
void hm_ranks_send(const void *bytes, size_t size);

// Waits for the bytes that another rank passes to hm_ranks_send. Only for rank 0 of a job.
void hm_ranks_receive(int sender, void *bytes, size_t size);

// Copies rank 0's bytes to all ranks, each of which must call it. For a process on its own it does nothing.
void hm_ranks_broadcast(void *bytes, int size);

// Returns once every rank has called it.
void hm_ranks_barrier(void);

#endif
