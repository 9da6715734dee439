// Who may talk to a server: the folder that `hallmap keygen` keeps.
#ifndef HM_HOST_FLEET_SERVICE_ACCESS_H
#define HM_HOST_FLEET_SERVICE_ACCESS_H

#include <pthread.h>

#include "formats/io/output.h"
#include "ipc/keys.h"

// Each may do all that those before it may.
typedef enum hm_role { HM_VIEWER, HM_ROBOT, HM_OPERATOR, HM_ROLES } hm_role;

extern const char *const hm_role_names[HM_ROLES];

// A client on the server's list.
typedef struct hm_party {
    char name[HM_MAX_WIRE_NAME_BYTES + 1];
    char key[HM_KEY_BYTES];       // its public key, for the sockets
    char token_key[HM_KEY_BYTES]; // the public key that its token for HTTP gives; may be empty
    hm_role role;
} hm_party;

typedef HM_ARRAY(hm_party) hm_parties;

// It begins as zeros.
typedef struct hm_access {
    hm_key_file server_key;
    hm_path list_path;
    pthread_mutex_t lock;  // for all that follows
    int64_t list_stamp[4]; // the inode, the size and the modification time of the list's file when it was read
    uint64_t revision;     // how often it has been read
    hm_parties parties;
} hm_access;

// Reads the server's key and the list of clients from a folder. Close it even after a failure.
hm_status hm_access_open(hm_access *access, const char *folder, hm_error *error);
void hm_access_close(hm_access *access);
// Reads the list again if its file has changed, from any thread. After a failure the old list holds.
hm_status hm_access_refresh(hm_access *access, hm_error *error);
// A number that goes up whenever the list has been read again. Any thread may ask.
uint64_t hm_access_revision(hm_access *access);
// Looks a party up by its public key, or by that of its token, from any thread. The party is set only if it is found.
bool hm_access_find(hm_access *access, const char *key, bool is_token, hm_party *party);

// Makes the folder and the server's key if need be, writes the party's key file there, and lists the party. It changes
// the process's umask meanwhile, so it is not for programs with other threads.
hm_status hm_access_grant(const char *folder, const char *name, hm_role role, hm_path *key_path,
                          char token[HM_TOKEN_BYTES], hm_error *error);
// Takes a party off the list. A running server notices that by itself.
hm_status hm_access_revoke(const char *folder, const char *name, hm_error *error);

// Refuses a name that is not safe as a file's: anything but 1 to 64 ASCII letters, digits, hyphens and underscores.
hm_status hm_check_plain_name(const char *name, hm_error *error);

#endif
