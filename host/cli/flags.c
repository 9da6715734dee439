// Reads the command line: `--name value` or `--name=value`, before or after the operands, until `--`.
#include <stdio.h>
#include <string.h>

#include "host/cli/settings.h"

static hm_status find_flag(const char *word, unsigned command, int *id, hm_error *error) {
    char name[64];
    const char *start = word + (word[1] == '-' ? 2 : 1), *nearest = NULL, *elsewhere = NULL;
    snprintf(name, sizeof name, "%.*s", (int)strcspn(start, "="), start);
    const bool is_short = word[1] != '-';
    if (is_short && (strcmp(name, "o") == 0 || strcmp(name, "h") == 0)) {
        snprintf(name, sizeof name, "%s", *start == 'o' ? "output" : "help");
    } else if (is_short) {
        const int meant = hm_settings_find(name, command, &nearest);
        return hm_fail_input(error, "there is no flag %.60s; did you mean --%s?", word, meant < 0 ? nearest : name);
    }
    *id = hm_settings_find(name, command, &nearest);
    if (*id < 0 && hm_settings_find(name, HM_FOR_ALL, &elsewhere) >= 0) {
        return hm_fail_input(error, "--%s belongs to other commands; the nearest flag of this one is --%s", name,
                             nearest);
    }
    return *id < 0 ? hm_fail_input(error, "there is no flag --%s; did you mean --%s?", name, nearest) : HM_OK;
}

// Moves `at` past the flag and its value.
static hm_status read_flag(hm_settings *settings, unsigned command, int count, char **words, int *at, hm_error *error) {
    const char *word = words[(*at)++], *equals = strchr(word, '=');
    int id = 0;
    HM_TRY(find_flag(word, command, &id, error));
    const hm_setting *setting = &hm_setting_table[id];
    const char *value = equals ? equals + 1 : "true";
    if (!equals && setting->type != HM_SWITCH) {
        if (*at == count || strncmp(words[*at], "--", 2) == 0) {
            return hm_fail_input(error, "--%s needs a value: %s", setting->name, setting->help);
        }
        value = words[(*at)++];
    }
    const hm_status status = hm_settings_set(settings, (hm_setting_id)id, value, error);
    return hm_placed(status, error, "--%s", setting->name);
}

hm_status hm_settings_read_flags(hm_settings *settings, unsigned command, int count, char **words, hm_error *error) {
    bool takes_flags = true;
    for (int at = 0; at < count;) {
        if (takes_flags && strcmp(words[at], "--") == 0) {
            takes_flags = false;
            at++;
        } else if (takes_flags && words[at][0] == '-' && words[at][1]) {
            HM_TRY(read_flag(settings, command, count, words, &at, error));
        } else if (hm_array_push(&settings->operands, words[at])) {
            at++;
        } else {
            return hm_fail_memory(error);
        }
    }
    return HM_OK;
}
