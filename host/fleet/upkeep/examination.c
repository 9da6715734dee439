// Keeps the list of a folder's problems.
#include "host/fleet/upkeep/examination.h"

#include <stdarg.h>
#include <stdio.h>

hm_examined_file *hm_find_sound_file(const hm_examination *exam, const char *name) {
    for (size_t i = 0; i < exam->files.count; i++) {
        hm_examined_file *file = &exam->files.items[i];
        if (!file->is_damaged && strcmp(file->name, name) == 0) {
            return file;
        }
    }
    return NULL;
}

hm_status hm_note_problem(const hm_examination *exam, const char *name, hm_error *error, const char *format, ...) {
    hm_error words;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(words.message, sizeof words.message, format, arguments);
    va_end(arguments);

    cJSON *problem = hm_json_add_object(exam->problems, NULL);
    HM_TRY_ALLOC(hm_json_add_text(problem, "file", name) && hm_json_add_text(problem, "problem", words.message), error);
    return HM_OK;
}

hm_status hm_note_damage(const hm_examination *exam, hm_examined_file *file, hm_status status, hm_error *error) {
    if (status != HM_ERROR_INPUT && status != HM_ERROR_IO) {
        return status;
    }
    file->is_damaged = true;

    // The message begins with the file's path, which the problem has already.
    const char *name = strstr(error->message, file->name);
    const char *cause = name ? name + strlen(file->name) : error->message;
    return hm_note_problem(exam, file->name, error, "%s", cause + strspn(cause, ": "));
}
