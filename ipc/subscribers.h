// The connections that follow a server's events, each with the key that it was admitted with.
#ifndef HM_IPC_SUBSCRIBERS_H
#define HM_IPC_SUBSCRIBERS_H

#include "base/array.h"
#include "ipc/connection.h"
#include "ipc/keys.h"

typedef struct hm_subscriber {
    hm_connection connection;
    char key[HM_KEY_BYTES];
} hm_subscriber;

// Set the function and its user, and leave the rest zero. The list is freed with hm_array_free.
typedef struct hm_subscribers {
    bool (*is_listed)(void *user, const char *public_key);
    void *user;
    HM_ARRAY(hm_subscriber) list;
} hm_subscribers;

// Takes the subscriptions that wait on a verbose XPUB socket. It ends the connection of one whose key is not listed,
// and of one that there is no memory to keep track of.
void hm_subscribers_receive(hm_subscribers *subscribers, void *publisher);

// Ends the connections whose keys are no longer listed, and forgets all that have ended.
void hm_subscribers_review(hm_subscribers *subscribers);

#endif
