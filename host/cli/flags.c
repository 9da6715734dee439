// Sorts a command line into settings and operands.
#include "host/cli/flags.h"

#include <stdio.h>
#include <string.h>

// The words that have not been read yet.
typedef struct word_queue {
    char **words;
    int count;
} word_queue;

static const char *take_word(word_queue *queue) {
    queue->count--;
    return *queue->words++;
}

// Returns what follows the dashes, up to any equals sign.
static hm_setting_name name_after(const char *start) {
    hm_setting_name name;
    snprintf(name.text, sizeof name.text, "%.*s", (int)strcspn(start, "="), start);
    return name;
}

// Only -o and -h have one dash.
static hm_status find_short_flag(const char *word, unsigned command, hm_setting_name *name, hm_error *error) {
    *name = name_after(word + 1);
    if (strcmp(name->text, "o") == 0) {
        *name = hm_flag_name(HM_SET_OUTPUT);
        return HM_OK;
    }
    if (strcmp(name->text, "h") == 0) {
        *name = hm_flag_name(HM_SET_HELP);
        return HM_OK;
    }

    hm_setting_id nearest = 0;
    const hm_setting_name meant = hm_setting_find(name->text, command, &nearest) ? *name : hm_flag_name(nearest);
    return hm_fail_input(error, "there is no flag %.60s; did you mean --%s?", word, meant.text);
}

static hm_status find_flag(const char *word, unsigned command, hm_setting_id *id, hm_error *error) {
    hm_setting_name name;
    if (word[1] == '-') {
        name = name_after(word + 2);
    } else {
        HM_TRY(find_short_flag(word, command, &name, error));
    }
    if (hm_setting_find(name.text, command, id)) {
        return HM_OK;
    }

    const hm_setting_name nearest = hm_flag_name(*id);
    hm_setting_id elsewhere = 0;
    if (hm_setting_find(name.text, HM_FOR_ALL, &elsewhere)) {
        return hm_fail_input(error, "--%s belongs to other commands; the nearest flag of this one is --%s", name.text,
                             nearest.text);
    }
    return hm_fail_input(error, "there is no flag --%s; did you mean --%s?", name.text, nearest.text);
}

// Takes the flag's value from the queue, unless the flag has it after an equals sign or is a switch.
static hm_status read_flag(const char *word, unsigned command, word_queue *queue, hm_settings *settings,
                           hm_error *error) {
    hm_setting_id id = 0;
    HM_TRY(find_flag(word, command, &id, error));

    const char *equals = strchr(word, '=');
    const char *value = NULL;
    if (equals) {
        value = equals + 1;
    } else if (hm_setting_table[id].type == HM_SWITCH) {
        value = "true";
    } else if (queue->count > 0 && strncmp(queue->words[0], "--", 2) != 0) {
        value = take_word(queue);
    } else {
        return hm_fail_input(error, "--%s needs a value: %s", hm_flag_name(id).text, hm_setting_table[id].help);
    }

    HM_TRY_AT(hm_settings_set(settings, id, value, error), error, "--%s", hm_flag_name(id).text);
    return HM_OK;
}

hm_status hm_read_flags(unsigned command, int count, char **words, hm_settings *settings, hm_operands *operands,
                        hm_error *error) {
    word_queue queue = {words, count};
    bool takes_flags = true;
    while (queue.count > 0) {
        const char *word = take_word(&queue);
        const bool is_flag = takes_flags && word[0] == '-' && word[1] != '\0';
        if (!is_flag) {
            HM_TRY_ALLOC(hm_array_push(operands, word), error);
        } else if (strcmp(word, "--") == 0) {
            takes_flags = false;
        } else {
            HM_TRY(read_flag(word, command, &queue, settings, error));
        }
    }
    return HM_OK;
}
