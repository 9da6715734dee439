// Generates, reads and derives keys with libzmq's own functions.
#include "ipc/keys.h"

#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <zmq.h>

enum {
    BINARY_KEY_BYTES = HM_TOKEN_BYTES / 2,
    LONGEST_FILE_BYTES = 4096 // far more than a name and two keys take
};

bool hm_public_key(const char *secret, char public_key[HM_KEY_BYTES]) {
    return strlen(secret) == HM_KEY_BYTES - 1 && zmq_curve_public(public_key, secret) == 0;
}

static bool is_key(const char *text) {
    char unused[HM_KEY_BYTES];
    return hm_public_key(text, unused);
}

static hm_status read_members(const cJSON *json, hm_key_file *key, hm_error *error) {
    const char *name = cJSON_GetStringValue(hm_json_member(json, "name"));
    const char *secret = cJSON_GetStringValue(hm_json_member(json, "secret"));
    const char *server = cJSON_GetStringValue(hm_json_member(json, "server"));
    if (!secret || !is_key(secret) || (server && !is_key(server))) {
        return hm_fail_input(error, "it is no key file; make one with `hallmap keygen`");
    }

    snprintf(key->name, sizeof key->name, "%s", name ? name : "");
    snprintf(key->secret, sizeof key->secret, "%s", secret);
    snprintf(key->server, sizeof key->server, "%s", server ? server : "");
    return HM_OK;
}

hm_status hm_key_file_read(const char *path, hm_key_file *key, hm_error *error) {
    FILE *file = fopen(path, "rbe");
    if (!file) {
        return hm_fail_system(error, "%s: cannot open it", path);
    }
    char text[LONGEST_FILE_BYTES];
    const size_t size = fread(text, 1, sizeof text, file);
    fclose(file);

    // Text that does not parse leaves the object null, and is refused like any other that is no key file.
    cJSON *json = NULL;
    hm_json_parse(text, size, &json, NULL);
    const hm_status status = read_members(json, key, error);
    cJSON_Delete(json);
    return hm_placed(status, error, "%s", path);
}

bool hm_use_key(void *socket, const hm_key_file *key) {
    char public_key[HM_KEY_BYTES];
    if (!hm_public_key(key->secret, public_key)) {
        return false;
    }

    return zmq_setsockopt(socket, ZMQ_CURVE_SERVERKEY, key->server, HM_KEY_BYTES) == 0 &&
           zmq_setsockopt(socket, ZMQ_CURVE_PUBLICKEY, public_key, HM_KEY_BYTES) == 0 &&
           zmq_setsockopt(socket, ZMQ_CURVE_SECRETKEY, key->secret, HM_KEY_BYTES) == 0;
}

hm_status hm_generate_key(char secret[HM_KEY_BYTES], hm_error *error) {
    char unused[HM_KEY_BYTES];
    if (zmq_curve_keypair(unused, secret) != 0) {
        return hm_fail(error, HM_ERROR_IO, "this libzmq was built without CURVE, so it cannot use keys");
    }
    return HM_OK;
}

hm_status hm_generate_token(char token[HM_TOKEN_BYTES], hm_error *error) {
    uint8_t bytes[BINARY_KEY_BYTES];
    if (getrandom(bytes, sizeof bytes, 0) != sizeof bytes) {
        return hm_fail_system(error, "cannot draw a token");
    }

    for (size_t i = 0; i < sizeof bytes; i++) {
        snprintf(token + 2 * i, 3, "%02x", bytes[i]);
    }
    return HM_OK;
}

bool hm_token_key(const char *token, char public_key[HM_KEY_BYTES]) {
    const bool is_hexadecimal = token[strspn(token, "0123456789abcdef")] == '\0';
    if (strlen(token) != HM_TOKEN_BYTES - 1 || !is_hexadecimal) {
        return false;
    }

    uint8_t bytes[BINARY_KEY_BYTES];
    for (size_t i = 0; i < sizeof bytes; i++) {
        const char digits[] = {token[2 * i], token[2 * i + 1], '\0'};
        bytes[i] = (uint8_t)strtoul(digits, NULL, 16);
    }

    char secret[HM_KEY_BYTES];
    return zmq_z85_encode(secret, bytes, sizeof bytes) && hm_public_key(secret, public_key);
}
