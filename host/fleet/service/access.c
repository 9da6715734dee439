// The server's key is in server.secret, and the list in clients.json.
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
    return length > 0 && length <= HM_MAX_WIRE_NAME_BYTES && !name[length]
               ? HM_OK
               : hm_fail_input(error, "the name \"%.80s\" must be 1 to 64 letters, digits, hyphens and underscores",
                               name);
}

static hm_status read_party(const cJSON *json, hm_party *party, hm_error *error) {
    const char *key = NULL, *token_key = "";
    int role = -1;
    HM_TRY(hm_check_plain_name(json->string, error));
    HM_TRY(hm_json_text(json, "key", HM_KEY_BYTES - 1, &key, error));
    HM_TRY(hm_json_member(json, "token_key") ? hm_json_text(json, "token_key", HM_KEY_BYTES - 1, &token_key, error)
                                             : HM_OK);
    HM_TRY(hm_json_optional_choice(json, "role", hm_role_names, HM_ROLES, &role, error));
    snprintf(party->name, sizeof party->name, "%s", json->string);
    snprintf(party->key, sizeof party->key, "%s", key);
    snprintf(party->token_key, sizeof party->token_key, "%s", token_key);
    party->role = (hm_role)role;
    return role >= 0 ? HM_OK : hm_fail_input(error, "\"role\" is missing");
}

static hm_status read_list(const char *path, hm_parties *parties, hm_error *error) {
    cJSON *json = NULL;
    HM_TRY(hm_json_read(path, &json, error));
    hm_status status = HM_OK;
    for (const cJSON *member = json->child; member && status == HM_OK; member = member->next) {
        hm_party party;
        status = read_party(member, &party, error);
        status = hm_placed(status, error, "%s: \"%.64s\"", path, member->string);
        status = status == HM_OK && !hm_array_push(parties, party) ? hm_fail_memory(error) : status;
    }
    cJSON_Delete(json);
    return status;
}

hm_status hm_access_refresh(hm_access *access, hm_error *error) {
    struct stat facts = {.st_size = -1};
    stat(access->list_path.text, &facts);
    const int64_t stamp[3] = {facts.st_size, facts.st_mtim.tv_sec, facts.st_mtim.tv_nsec};
    if (memcmp(stamp, access->stamp, sizeof stamp) == 0) {
        return HM_OK;
    }
    memcpy(access->stamp, stamp, sizeof stamp);
    hm_parties parties = {0};
    const hm_status status = read_list(access->list_path.text, &parties, error);
    if (status == HM_OK) {
        pthread_mutex_lock(&access->lock);
        const hm_parties old = access->parties;
        access->parties = parties;
        parties = old;
        pthread_mutex_unlock(&access->lock);
    }
    hm_array_free(&parties);
    return status;
}

hm_status hm_access_open(hm_access *access, const char *folder, hm_error *error) {
    pthread_mutex_init(&access->lock, NULL);
    HM_TRY(hm_path_format(&access->list_path, error, SECRET_PATH, folder));
    HM_TRY(hm_key_file_read(access->list_path.text, &access->own, error));
    HM_TRY(hm_path_format(&access->list_path, error, LIST_PATH, folder));
    return hm_access_refresh(access, error);
}

void hm_access_close(hm_access *access) {
    hm_array_free(&access->parties);
}

bool hm_access_find(hm_access *access, const char *key, bool is_token, hm_party *party) {
    bool is_found = false;
    pthread_mutex_lock(&access->lock);
    for (size_t i = 0; i < access->parties.count && *key && !is_found; i++) {
        *party = access->parties.items[i];
        is_found = strcmp(is_token ? party->token_key : party->key, key) == 0;
    }
    pthread_mutex_unlock(&access->lock);
    return is_found;
}

// Takes the object over. It is for the command alone, since the mask is the whole process's.
static hm_status write_secret(const char *path, cJSON *json, hm_error *error) {
    const mode_t mask = umask(077);
    const hm_status status = json ? hm_json_write(path, json, error) : hm_fail_memory(error);
    umask(mask);
    cJSON_Delete(json);
    return status;
}

static hm_status find_server_key(const char *folder, char public_key[HM_KEY_BYTES], hm_error *error) {
    hm_path path;
    hm_key_file own;
    HM_TRY(hm_make_folder(folder, error));
    HM_TRY(hm_path_format(&path, error, SECRET_PATH, folder));
    if (access(path.text, F_OK) != 0) {
        HM_TRY(hm_draw_key(own.secret, error));
        cJSON *json = cJSON_CreateObject();
        HM_TRY(write_secret(path.text, hm_json_kept(json, hm_json_add_text(json, "secret", own.secret)), error));
    }
    HM_TRY(hm_key_file_read(path.text, &own, error));
    hm_public_key(own.secret, public_key);
    return HM_OK;
}

static hm_status add_party(const char *folder, hm_party *party, cJSON *list, hm_path *key_path,
                           char token[HM_TOKEN_BYTES], hm_error *error) {
    char server[HM_KEY_BYTES], secret[HM_KEY_BYTES];
    if (hm_json_member(list, party->name)) {
        return hm_fail_input(error, "%s: \"%s\" has a key already; to replace it, take it off with `revoke` first",
                             folder, party->name);
    }
    HM_TRY(find_server_key(folder, server, error));
    HM_TRY(hm_draw_key(secret, error));
    HM_TRY(hm_draw_token(token, error));
    HM_TRY(hm_path_format(key_path, error, "%s/%s.key", folder, party->name));
    cJSON *own = cJSON_CreateObject(), *entry = hm_json_add_object(list, party->name);
    const bool added = hm_public_key(secret, party->key) && hm_token_key(token, party->token_key) &&
                       hm_json_add_text(own, "name", party->name) && hm_json_add_text(own, "secret", secret) &&
                       hm_json_add_text(own, "server", server) && hm_json_add_text(own, "token", token) &&
                       hm_json_add_text(entry, "role", hm_role_names[party->role]) &&
                       hm_json_add_text(entry, "key", party->key) &&
                       hm_json_add_text(entry, "token_key", party->token_key);
    return write_secret(key_path->text, hm_json_kept(own, added), error);
}

hm_status hm_access_grant(const char *folder, const char *name, hm_role role, hm_path *key_path,
                          char token[HM_TOKEN_BYTES], hm_error *error) {
    hm_path path;
    hm_party party = {.role = role};
    cJSON *list = NULL;
    HM_TRY(hm_check_plain_name(name, error));
    HM_TRY(hm_path_format(&path, error, LIST_PATH, folder));
    HM_TRY(access(path.text, F_OK) == 0 ? hm_json_read(path.text, &list, error) : HM_OK);
    list = list ? list : cJSON_CreateObject();
    snprintf(party.name, sizeof party.name, "%s", name);
    hm_status status = add_party(folder, &party, list, key_path, token, error);
    status = status == HM_OK ? hm_json_write(path.text, list, error) : status;
    cJSON_Delete(list);
    return status;
}

hm_status hm_access_revoke(const char *folder, const char *name, hm_error *error) {
    hm_path path;
    cJSON *list = NULL;
    HM_TRY(hm_path_format(&path, error, LIST_PATH, folder));
    HM_TRY(hm_json_read(path.text, &list, error));
    const bool is_listed = hm_json_member(list, name) != NULL;
    cJSON_DeleteItemFromObjectCaseSensitive(list, name);
    const hm_status status = is_listed ? hm_json_write(path.text, list, error)
                                       : hm_fail_input(error, "%s: it does not list \"%.64s\"", path.text, name);
    cJSON_Delete(list);
    return status;
}
