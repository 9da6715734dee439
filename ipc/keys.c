// Through libzmq's own functions.
#include "ipc/keys.h"

#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <zmq.h>

bool hm_public_key(const char *secret, char public_key[HM_KEY_BYTES]) {
    return strlen(secret) == HM_KEY_BYTES - 1 && zmq_curve_public(public_key, secret) == 0;
}

static hm_status read_members(const cJSON *json, hm_key_file *key, hm_error *error) {
    const char *name = cJSON_GetStringValue(hm_json_member(json, "name")),
               *secret = cJSON_GetStringValue(hm_json_member(json, "secret")),
               *server = cJSON_GetStringValue(hm_json_member(json, "server"));
    char scratch[HM_KEY_BYTES];
    if (!secret || !hm_public_key(secret, scratch) || (server && !hm_public_key(server, scratch))) {
        return hm_fail_input(error, "it is no key file; make one with `hallmap keygen`");
    }
    snprintf(key->name, sizeof key->name, "%s", name ? name : "");
    snprintf(key->secret, sizeof key->secret, "%s", secret);
    snprintf(key->server, sizeof key->server, "%s", server ? server : "");
    return HM_OK;
}

hm_status hm_key_file_read(const char *path, hm_key_file *key, hm_error *error) {
    char text[4096];
    FILE *file = fopen(path, "rbe");
    if (!file) {
        return hm_fail_system(error, "%s: cannot open it", path);
    }
    const size_t size = fread(text, 1, sizeof text, file);
    fclose(file);
    cJSON *json = NULL;
    hm_json_parse(text, size, &json, NULL);
    const hm_status status = read_members(json, key, error);
    cJSON_Delete(json);
    return hm_placed(status, error, "%s", path);
}

bool hm_use_key(void *socket, const hm_key_file *key) {
    char own[HM_KEY_BYTES];
    return hm_public_key(key->secret, own) &&
           zmq_setsockopt(socket, ZMQ_CURVE_SERVERKEY, key->server, HM_KEY_BYTES) == 0 &&
           zmq_setsockopt(socket, ZMQ_CURVE_PUBLICKEY, own, HM_KEY_BYTES) == 0 &&
           zmq_setsockopt(socket, ZMQ_CURVE_SECRETKEY, key->secret, HM_KEY_BYTES) == 0;
}

hm_status hm_draw_key(char secret[HM_KEY_BYTES], hm_error *error) {
    char unused[HM_KEY_BYTES];
    return zmq_curve_keypair(unused, secret) == 0
               ? HM_OK
               : hm_fail(error, HM_ERROR_IO, "this libzmq was built without CURVE, so it cannot use keys");
}

hm_status hm_draw_token(char token[HM_TOKEN_BYTES], hm_error *error) {
    uint8_t bytes[HM_TOKEN_BYTES / 2];
    if (getrandom(bytes, sizeof bytes, 0) != sizeof bytes) {
        return hm_fail_system(error, "cannot draw a token");
    }
    for (size_t i = 0; i < sizeof bytes; i++) {
        snprintf(token + 2 * i, 3, "%02x", bytes[i]);
    }
    return HM_OK;
}

bool hm_token_key(const char *token, char public_key[HM_KEY_BYTES]) {
    uint8_t bytes[HM_TOKEN_BYTES / 2];
    char secret[HM_KEY_BYTES];
    if (strlen(token) != HM_TOKEN_BYTES - 1 || token[strspn(token, "0123456789abcdef")]) {
        return false;
    }
    for (size_t i = 0; i < sizeof bytes; i++) {
        bytes[i] = (uint8_t)strtoul((const char[]){token[2 * i], token[2 * i + 1], '\0'}, NULL, 16);
    }
    return zmq_z85_encode(secret, bytes, sizeof bytes) && hm_public_key(secret, public_key);
}
