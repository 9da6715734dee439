// Prints the library's messages in the command line's terms.
#include "host/cli/messages.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "base/json.h"
#include "base/machine.h"
#include "host/core/settings/table.h"

// Takes a terminal's cursor to the start of its line, and erases any progress bar there.
#define CLEAR_LINE "\r\033[K"

// The bar is drawn at most this often, so that quick scans do not flood the terminal.
static const double redraw_seconds = 0.2;

static bool is_setting(const char *name, size_t length) {
    char terminated[HM_SETTING_NAME_BYTES];
    snprintf(terminated, sizeof terminated, "%.*s", (int)length, name);
    hm_setting_id id = 0;
    return hm_setting_find(terminated, HM_FOR_ALL, &id);
}

void hm_name_flags(char *message) {
    for (char *opening = strchr(message, '`'); opening; opening = strchr(opening + 1, '`')) {
        const size_t length = strcspn(opening + 1, "`");
        const bool is_closed = opening[1 + length] == '`';
        if (is_closed && is_setting(opening + 1, length)) {
            // The two dashes take the room of the two backticks.
            memmove(opening + 2, opening + 1, length);
            opening[0] = '-';
            opening[1] = '-';
        }
    }
}

static hm_error with_flags(const char *message) {
    hm_error copy;
    snprintf(copy.message, sizeof copy.message, "%s", message);
    hm_name_flags(copy.message);
    return copy;
}

void hm_print_note(const char *kind, const char *message) {
    fprintf(stderr, "%shallmap: %s: %s\n", isatty(STDERR_FILENO) ? CLEAR_LINE : "", kind, with_flags(message).message);
}

static void print_with_kind(void *kind, const char *message) {
    hm_print_note(kind, message);
}

hm_warnings hm_printed_warnings(void) {
    return (hm_warnings){print_with_kind, "warning"};
}

hm_warnings hm_printed_notes(void) {
    return (hm_warnings){print_with_kind, "note"};
}

static void print_model_warning(void *user, const char *message) {
    (void)user;
    static const char advised[] = "`poses`";
    const char *advice = strstr(message, advised);
    if (!advice) {
        hm_print_note("warning", message);
        return;
    }

    const hm_warnings warnings = hm_printed_warnings();
    hm_warn(&warnings, "%.*s--model-poses%s", (int)(advice - message), message, advice + strlen(advised));
}

hm_warnings hm_printed_model_warnings(void) {
    return (hm_warnings){print_model_warning, NULL};
}

// Returns null where memory runs out. The caller frees the text.
static char *log_line_as_json(const char *stamp, const char *level, const char *hall, const char *message) {
    cJSON *json = cJSON_CreateObject();
    const bool added = hm_json_add_text(json, "time", stamp) && hm_json_add_text(json, "level", level) &&
                       (!*hall || hm_json_add_text(json, "hall", hall)) && hm_json_add_text(json, "message", message);
    char *text = added ? hm_json_print(json) : NULL;
    cJSON_Delete(json);
    return text;
}

static void log_line(const char *hall, const char *level, bool as_json, const char *message) {
    const hm_error shown = with_flags(message);
    const time_t now = time(NULL);
    struct tm parts;
    char stamp[32];
    strftime(stamp, sizeof stamp, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&now, &parts));

    char *json = as_json ? log_line_as_json(stamp, level, hall, shown.message) : NULL;
    if (json) {
        fprintf(stderr, "%s\n", json);
    } else {
        fprintf(stderr, "%s hallmap: %s: %s%s%s\n", stamp, level, hall, *hall ? ": " : "", shown.message);
    }
    free(json);
}

static void log_plain_note(void *hall, const char *message) {
    log_line(hall, "note", false, message);
}

static void log_plain_warning(void *hall, const char *message) {
    log_line(hall, "warning", false, message);
}

static void log_json_note(void *hall, const char *message) {
    log_line(hall, "note", true, message);
}

static void log_json_warning(void *hall, const char *message) {
    log_line(hall, "warning", true, message);
}

hm_warnings hm_server_log(const char *hall, bool is_warning, bool as_json) {
    if (as_json) {
        return (hm_warnings){is_warning ? log_json_warning : log_json_note, (void *)hall};
    }
    return (hm_warnings){is_warning ? log_plain_warning : log_plain_note, (void *)hall};
}

static void draw_bar(double done, double seconds_left) {
    static const char full[] = "##############################";
    const int width = (int)strlen(full);
    fprintf(stderr, "[%-*.*s] %2.0f %%, %.0f:%02.0f left", width, (int)(width * done), full, floor(100 * done),
            floor(seconds_left / 60), fmod(seconds_left, 60));
}

void hm_print_progress(double done) {
    // The pace is measured from the first call on, since a resumed run does not begin at 0.
    static double first_time, first_done, last_drawn;
    const double now = hm_seconds();
    if (first_time == 0) {
        first_time = now;
        first_done = done;
        last_drawn = now;
    }

    const bool is_too_soon = done < 1 && now - last_drawn < redraw_seconds;
    if (is_too_soon || !isatty(STDERR_FILENO)) {
        return;
    }

    last_drawn = now;
    fputs(CLEAR_LINE, stderr);
    if (done < 1 && done > first_done) {
        draw_bar(done, ceil((now - first_time) * (1 - done) / (done - first_done)));
    }
}
