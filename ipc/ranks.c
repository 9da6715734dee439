// All of MPI that the program uses, and what takes its place in a build without it.
#include "ipc/ranks.h"

#include <stdbool.h>
#include <stdlib.h>

// Open MPI's launcher and Slurm's each say in the environment how many processes they have started.
static bool is_one_of_several(void) {
    const char *count = getenv("OMPI_COMM_WORLD_SIZE");
    if (!count && getenv("PMIX_RANK")) {
        count = getenv("SLURM_STEP_NUM_TASKS");
    }
    return count && strtol(count, NULL, 10) > 1;
}

#ifdef HM_WITH_MPI
#include <mpi.h>

// MPI counts in ints, so a longer message goes in pieces.
enum { PIECE_BYTES = 1 << 30 };

enum { ROOT_RANK = 0, TAG = 0 };

static bool has_joined;

hm_status hm_ranks_join(hm_ranks *ranks, hm_error *error) {
    *ranks = (hm_ranks){0};
    if (!is_one_of_several()) {
        return HM_OK;
    }

    int provided = 0;
    if (MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided) != MPI_SUCCESS) {
        return hm_fail(error, HM_ERROR_IO, "cannot join the MPI job");
    }
    has_joined = true;

    MPI_Comm_rank(MPI_COMM_WORLD, &ranks->rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks->count);

    MPI_Comm machine;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_rank(machine, &ranks->on_machine);
    MPI_Comm_free(&machine);
    return HM_OK;
}

void hm_ranks_leave(int exit_status) {
    if (!has_joined) {
        return;
    }

    if (exit_status == 0) {
        MPI_Finalize();
    } else {
        MPI_Abort(MPI_COMM_WORLD, exit_status);
    }
}

static int piece_size(size_t bytes_left) {
    return bytes_left < PIECE_BYTES ? (int)bytes_left : PIECE_BYTES;
}

void hm_ranks_send(const void *bytes, size_t size) {
    for (size_t at = 0; at < size; at += PIECE_BYTES) {
        MPI_Send((const char *)bytes + at, piece_size(size - at), MPI_BYTE, ROOT_RANK, TAG, MPI_COMM_WORLD);
    }
}

void hm_ranks_receive(int sender, void *bytes, size_t size) {
    for (size_t at = 0; at < size; at += PIECE_BYTES) {
        MPI_Recv((char *)bytes + at, piece_size(size - at), MPI_BYTE, sender, TAG, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    }
}

void hm_ranks_broadcast(void *bytes, int size) {
    if (has_joined) {
        MPI_Bcast(bytes, size, MPI_BYTE, ROOT_RANK, MPI_COMM_WORLD);
    }
}

void hm_ranks_barrier(void) {
    if (has_joined) {
        MPI_Barrier(MPI_COMM_WORLD);
    }
}

#else

hm_status hm_ranks_join(hm_ranks *ranks, hm_error *error) {
    *ranks = (hm_ranks){0};
    if (is_one_of_several()) {
        return hm_fail_input(
            error, "this hallmap was built without MPI; install libopenmpi-dev and build it again, or run it alone");
    }
    return HM_OK;
}

// A process on its own has no one to talk to or wait for.

void hm_ranks_leave(int exit_status) {
    (void)exit_status;
}

void hm_ranks_send(const void *bytes, size_t size) {
    (void)bytes;
    (void)size;
    abort();
}

void hm_ranks_receive(int sender, void *bytes, size_t size) {
    (void)sender;
    (void)bytes;
    (void)size;
    abort();
}

void hm_ranks_broadcast(void *bytes, int size) {
    (void)bytes;
    (void)size;
}

void hm_ranks_barrier(void) {
}

#endif
