// CURVE keys, as Z85 text.
#ifndef HM_IPC_KEYS_H
#define HM_IPC_KEYS_H

#include "ipc/wire.h"

// Both sizes include the closing zero.
enum { HM_KEY_BYTES = 41, HM_TOKEN_BYTES = 65 };

// What `hallmap keygen` writes for one party. The server's own has only the secret, and the rest is empty.
typedef struct hm_key_file {
    char name[HM_MAX_WIRE_NAME_BYTES + 1];
    char secret[HM_KEY_BYTES];
    char server[HM_KEY_BYTES]; // the server's public key
} hm_key_file;

// Reads a key file. After a failure the key is as it was, and the message names the file.
hm_status hm_key_file_read(const char *path, hm_key_file *key, hm_error *error);

// Makes a ZeroMQ socket a CURVE client with this key, before it connects. Returns false where ZeroMQ refuses.
bool hm_use_key(void *socket, const hm_key_file *key);

// Generates a secret key. It fails where libzmq was built without CURVE.
hm_status hm_generate_key(char secret[HM_KEY_BYTES], hm_error *error);

// Derives the public key from a secret one. Returns false where the text is no key.
bool hm_public_key(const char *secret, char public_key[HM_KEY_BYTES]);

// Generates a token for HTTP, which is a secret key of its own in hexadecimal. A server keeps only its public key.
hm_status hm_generate_token(char token[HM_TOKEN_BYTES], hm_error *error);

// Derives the public key from a token. Returns false where the text is no token.
bool hm_token_key(const char *token, char public_key[HM_KEY_BYTES]);

#endif
