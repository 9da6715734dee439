// Reads and writes a keys folder. The server's key is in server.secret, and the list of clients in clients.json.
#include "host/fleet/service/access.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/text/json_file.h"

const char *const hm_role_names[HM_ROLES] = {"viewer", "robot", "operator"};

#define LIST_PATH "%s/clients.json"
#define SECRET_PATH "%s/server.secret"

hm_status hm_check_plain_name(const char *name, hm_error *error) {
    const size_t length = strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_");
    if (length == 0 || length > HM_MAX_WIRE_NAME_BYTES || name[length] != '\0') {
        return hm_fail_input(error, "the name \"%.80s\" must be 1 to 64 letters, digits, hyphens and underscores",
                             name);
    }
    return HM_OK;
}

static hm_status read_party(const cJSON *json, hm_party *party, hm_error *error) {
    const char *key = NULL, *token_key = "";
    int role = -1;
    HM_TRY(hm_check_plain_name(json->string, error));
    HM_TRY(hm_json_text(json, "key", HM_KEY_BYTES - 1, &key, error));
    if (hm_json_member(json, "token_key")) {
        HM_TRY(hm_json_text(json, "token_key", HM_KEY_BYTES - 1, &token_key, error));
    }
    HM_TRY(hm_json_optional_choice(json, "role", hm_role_names, HM_ROLES, &role, error));
    if (role < 0) {
        return hm_fail_input(error, "\"role\" is missing");
    }

    snprintf(party->name, sizeof party->name, "%s", json->string);
    snprintf(party->key, sizeof party->key, "%s", key);
    snprintf(party->token_key, sizeof party->token_key, "%s", token_key);
    party->role = (hm_role)role;
    return HM_OK;
}

static hm_status read_parties(const cJSON *list, const char *path, hm_parties *parties, hm_error *error) {
    for (const cJSON *member = list->child; member; member = member->next) {
        hm_party party;
        HM_TRY_AT(read_party(member, &party, error), error, "%s: \"%.64s\"", path, member->string);
        HM_TRY_ALLOC(hm_array_push(parties, party), error);
    }
    return HM_OK;
}

// The caller holds the lock.
static hm_status read_list_if_changed(hm_access *access, hm_error *error) {
    // A missing file gets a stamp too, so that it is reported only once.
    struct stat facts = {.st_size = -1};
    stat(access->list_path.text, &facts);
    const int64_t stamp[4] = {(int64_t)facts.st_ino, facts.st_size, facts.st_mtim.tv_sec, facts.st_mtim.tv_nsec};
    if (memcmp(stamp, access->list_stamp, sizeof stamp) == 0) {
        return HM_OK;
    }
    memcpy(access->list_stamp, stamp, sizeof stamp);

    cJSON *list = NULL;
    hm_parties parties = {0};
    HM_TRY(hm_json_read(access->list_path.text, &list, error));
    const hm_status status = read_parties(list, access->list_path.text, &parties, error);
    cJSON_Delete(list);
    if (status != HM_OK) {
        hm_array_free(&parties);
        return status;
    }

    hm_array_free(&access->parties);
    access->parties = parties;
    access->revision++;
    return HM_OK;
}

hm_status hm_access_refresh(hm_access *access, hm_error *error) {
    pthread_mutex_lock(&access->lock);
    const hm_status status = read_list_if_changed(access, error);
    pthread_mutex_unlock(&access->lock);
    return status;
}

uint64_t hm_access_revision(hm_access *access) {
    pthread_mutex_lock(&access->lock);
    const uint64_t revision = access->revision;
    pthread_mutex_unlock(&access->lock);
    return revision;
}

hm_status hm_access_open(hm_access *access, const char *folder, hm_error *error) {
    pthread_mutex_init(&access->lock, NULL);

    hm_path secret_path;
    HM_TRY(hm_path_format(&secret_path, error, SECRET_PATH, folder));
    HM_TRY(hm_key_file_read(secret_path.text, &access->server_key, error));

    HM_TRY(hm_path_format(&access->list_path, error, LIST_PATH, folder));
    return hm_access_refresh(access, error);
}

void hm_access_close(hm_access *access) {
    hm_array_free(&access->parties);
}

bool hm_access_find(hm_access *access, const char *key, bool is_token, hm_party *party) {
    // An empty key would match every party without a token.
    if (*key == '\0') {
        return false;
    }

    bool is_found = false;
    pthread_mutex_lock(&access->lock);
    for (size_t i = 0; i < access->parties.count && !is_found; i++) {
        const hm_party *listed = &access->parties.items[i];
        if (strcmp(is_token ? listed->token_key : listed->key, key) == 0) {
            *party = *listed;
            is_found = true;
        }
    }
    pthread_mutex_unlock(&access->lock);
    return is_found;
}

// Writes a file that only its owner can read. It takes the object over, which is null where memory has run out.
static hm_status write_secret(const char *path, cJSON *json, hm_error *error) {
    HM_TRY_ALLOC(json, error);

    const mode_t mask = umask(S_IRWXG | S_IRWXO);
    const hm_status status = hm_json_write(path, json, error);
    umask(mask);
    cJSON_Delete(json);
    return status;
}

// Makes the folder and the key first if they are not there.
static hm_status find_server_key(const char *folder, char public_key[HM_KEY_BYTES], hm_error *error) {
    hm_path path;
    hm_key_file key;
    HM_TRY(hm_make_folder(folder, error));
    HM_TRY(hm_path_format(&path, error, SECRET_PATH, folder));

    if (access(path.text, F_OK) != 0) {
        HM_TRY(hm_generate_key(key.secret, error));
        cJSON *json = cJSON_CreateObject();
        const bool added = hm_json_add_text(json, "secret", key.secret);
        HM_TRY(write_secret(path.text, hm_json_kept(json, added), error));
    }

    HM_TRY(hm_key_file_read(path.text, &key, error));
    hm_public_key(key.secret, public_key);
    return HM_OK;
}

// Draws the party's keys, adds it to the list, and writes its key file.
static hm_status add_party(const char *folder, hm_party *party, cJSON *list, hm_path *key_path,
                           char token[HM_TOKEN_BYTES], hm_error *error) {
    if (hm_json_member(list, party->name)) {
        return hm_fail_input(error, "%s: \"%s\" has a key already; to replace it, take it off with `revoke` first",
                             folder, party->name);
    }

    char server_key[HM_KEY_BYTES], secret[HM_KEY_BYTES];
    HM_TRY(find_server_key(folder, server_key, error));
    HM_TRY(hm_generate_key(secret, error));
    HM_TRY(hm_generate_token(token, error));
    HM_TRY(hm_path_format(key_path, error, "%s/%s.key", folder, party->name));
    HM_TRY_ALLOC(hm_public_key(secret, party->key) && hm_token_key(token, party->token_key), error);

    cJSON *entry = hm_json_add_object(list, party->name);
    const bool listed = hm_json_add_text(entry, "role", hm_role_names[party->role]) &&
                        hm_json_add_text(entry, "key", party->key) &&
                        hm_json_add_text(entry, "token_key", party->token_key);
    HM_TRY_ALLOC(listed, error);

    cJSON *key_file = cJSON_CreateObject();
    const bool added = hm_json_add_text(key_file, "name", party->name) &&
                       hm_json_add_text(key_file, "secret", secret) &&
                       hm_json_add_text(key_file, "server", server_key) && hm_json_add_text(key_file, "token", token);
    return write_secret(key_path->text, hm_json_kept(key_file, added), error);
}

hm_status hm_access_grant(const char *folder, const char *name, hm_role role, hm_path *key_path,
                          char token[HM_TOKEN_BYTES], hm_error *error) {
    hm_path path;
    HM_TRY(hm_check_plain_name(name, error));
    HM_TRY(hm_path_format(&path, error, LIST_PATH, folder));

    cJSON *list = NULL;
    if (access(path.text, F_OK) == 0) {
        HM_TRY(hm_json_read(path.text, &list, error));
    } else {
        list = cJSON_CreateObject();
        HM_TRY_ALLOC(list, error);
    }

    hm_party party = {.role = role};
    snprintf(party.name, sizeof party.name, "%s", name);
    hm_status status = add_party(folder, &party, list, key_path, token, error);
    if (status == HM_OK) {
        status = hm_json_write(path.text, list, error);
    }
    cJSON_Delete(list);
    return status;
}

static hm_status remove_party(const char *path, cJSON *list, const char *name, hm_error *error) {
    if (!hm_json_member(list, name)) {
        return hm_fail_input(error, "%s: it does not list \"%.64s\"", path, name);
    }
    cJSON_DeleteItemFromObjectCaseSensitive(list, name);
    return hm_json_write(path, list, error);
}

hm_status hm_access_revoke(const char *folder, const char *name, hm_error *error) {
    hm_path path;
    cJSON *list = NULL;
    HM_TRY(hm_path_format(&path, error, LIST_PATH, folder));
    HM_TRY(hm_json_read(path.text, &list, error));

    const hm_status status = remove_party(path.text, list, name, error);
    cJSON_Delete(list);
    return status;
}
