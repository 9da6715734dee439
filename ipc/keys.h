// CURVE keys, as Z85 text.
#ifndef HM_IPC_KEYS_H
#define HM_IPC_KEYS_H

#include "ipc/wire.h"

enum { HM_KEY_BYTES = 41, HM_TOKEN_BYTES = 65 };

// What `hallmap keygen` writes for one party. The server's own has only the secret.
typedef struct hm_key_file {
    char name[HM_MAX_WIRE_NAME_BYTES + 1];
    char secret[HM_KEY_BYTES], server[HM_KEY_BYTES];
} hm_key_file;

// Messages name the file.
hm_status hm_key_file_read(const char *path, hm_key_file *key, hm_error *error);
// Has a client's socket use it.
bool hm_use_key(void *socket, const hm_key_file *key);

hm_status hm_draw_key(char secret[HM_KEY_BYTES], hm_error *error);
// False unless it is a key.
bool hm_public_key(const char *secret, char public_key[HM_KEY_BYTES]);

// A token is for HTTP, and is a secret key of its own in hexadecimal. A server keeps only its public key.
hm_status hm_draw_token(char token[HM_TOKEN_BYTES], hm_error *error);
bool hm_token_key(const char *token, char public_key[HM_KEY_BYTES]);

#endif
