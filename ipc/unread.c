// Keeps each client's share of the unread replies.
#include "ipc/unread.h"

#include <stdlib.h>
#include <string.h>

// The first is about the largest reply. Beyond the second, a client may have only one reply on its way.
enum { MOST_BYTES_OF_CLIENT = 64000000, MOST_BYTES = 256000000 };

typedef struct counted_text {
    hm_unread_share *share;
    size_t size;
    char text[];
} counted_text;

void hm_unread_free(hm_unread *unread) {
    for (size_t i = 0; i < unread->count; i++) {
        free(unread->items[i]);
    }
    hm_array_free(unread);
}

// The client's share, or else one that is empty, or else a new one. Null where memory runs out.
static hm_unread_share *share_for(hm_unread *unread, uint64_t client) {
    hm_unread_share *share = NULL;
    for (size_t i = 0; i < unread->count; i++) {
        if (unread->items[i]->client == client) {
            return unread->items[i];
        }
        if (atomic_load(&unread->items[i]->bytes) == 0) {
            share = unread->items[i];
        }
    }

    if (!share) {
        share = calloc(1, sizeof *share);
        if (!share || !hm_array_push(unread, share)) {
            free(share);
            return NULL;
        }
    }
    share->client = client;
    return share;
}

// ZeroMQ calls this from any thread.
static void release_text(void *text, void *hint) {
    (void)text;
    counted_text *counted = hint;
    atomic_fetch_sub(&counted->share->bytes, counted->size);
    free(counted);
}

bool hm_unread_make_frame(hm_unread *unread, uint64_t client, const char *text, zmq_msg_t *frame) {
    const size_t size = strlen(text);
    hm_unread_share *share = share_for(unread, client);
    counted_text *counted = share ? malloc(sizeof *counted + size + 1) : NULL;
    if (!counted) {
        return false;
    }

    counted->share = share;
    counted->size = size;
    memcpy(counted->text, text, size + 1);
    atomic_fetch_add(&share->bytes, size);
    if (zmq_msg_init_data(frame, counted->text, size, release_text, counted) != 0) {
        release_text(counted->text, counted);
        return false;
    }
    return true;
}

bool hm_unread_is_excessive(const hm_unread *unread, uint64_t client) {
    size_t own = 0, total = 0;
    for (size_t i = 0; i < unread->count; i++) {
        const size_t bytes = atomic_load(&unread->items[i]->bytes);
        total += bytes;
        if (unread->items[i]->client == client) {
            own = bytes;
        }
    }
    return own >= MOST_BYTES_OF_CLIENT || (own > 0 && total >= MOST_BYTES);
}
