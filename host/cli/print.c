// Tables and summaries for a person.
#include "host/cli/print.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/machine.h"
#include "base/names.h"
#include "base/number.h"

static void print_value(const cJSON *value) {
    if (cJSON_IsNumber(value)) {
        fputs(hm_format_number(value->valuedouble).text, stdout);
    } else if (cJSON_IsString(value)) {
        fputs(hm_shown_text(value), stdout);
    } else if (cJSON_IsBool(value)) {
        fputs(cJSON_IsTrue(value) ? "yes" : "no", stdout);
    }
    for (const cJSON *item = value->child; item; item = item->next) {
        fputs(item == value->child ? "" : ", ", stdout);
        print_value(item);
        printf("%s%s", item->string ? " " : "", item->string && hm_is_printable(item->string) ? item->string : "");
    }
}

void hm_print_row(const cJSON *object) {
    print_value(object);
    putchar('\n');
}

void hm_print_members(const cJSON *answer) {
    for (const cJSON *member = answer->child; member; member = member->next) {
        const bool is_list = cJSON_IsArray(member) && !cJSON_IsNumber(member->child) && !cJSON_IsArray(member->child);
        if (!is_list && !cJSON_IsNull(member) && hm_is_printable(member->string)) {
            printf("%-16s ", member->string);
            print_value(member);
            putchar('\n');
        }
    }
}

double hm_number_in(const cJSON *object, const char *name) {
    return cJSON_GetNumberValue(hm_json_member(object, name));
}

double hm_coordinate_in(const cJSON *object, const char *name, int axis) {
    return cJSON_GetNumberValue(cJSON_GetArrayItem(hm_json_member(object, name), axis));
}

const char *hm_shown_text(const cJSON *string) {
    const char *text = cJSON_IsString(string) ? string->valuestring : "";
    return hm_is_printable(text) ? text : "?";
}

const char *hm_text_in(const cJSON *object, const char *name) {
    return hm_shown_text(hm_json_member(object, name));
}

static void print_point(const cJSON *object, const char *name) {
    for (int axis = 0; axis < 3; axis++) {
        printf(" %11.2f", hm_coordinate_in(object, name, axis));
    }
}

void hm_print_stations(const cJSON *answer) {
    const cJSON *stations = hm_json_member(answer, "stations"), *station = NULL;
    const cJSON *reason = hm_json_member(answer, "reason");
    if (reason) {
        puts(hm_text_in(reason, "message"));
    }
    if (cJSON_GetArraySize(stations) == 0) {
        if (!reason) {
            puts("No station that the robot can reach would see anything new."); // an older server gives no reason
        }
        return;
    }
    printf("%-7s %11s %11s %11s %14s %11s\n", "station", "x [m]", "y [m]", "z [m]", "gain [m2]", "travel [m]");
    int number = 0;
    cJSON_ArrayForEach(station, stations) {
        printf("%-7d", ++number);
        print_point(station, "position");
        printf(" %14.1f %11.1f\n", hm_number_in(station, "gain"), hm_number_in(station, "travel"));
    }
}

static void print_mission(const cJSON *mission) {
    const cJSON *goal = hm_json_member(mission, "goal");
    printf("%-16s %-14s %5.0f  %-12s ", hm_text_in(mission, "robot"), hm_text_in(mission, "state"),
           hm_number_in(mission, "scans"), hm_text_in(mission, "reason"));
    printf(goal ? "%s at %.2f, %.2f\n" : "\n", hm_text_in(goal, "kind"), hm_coordinate_in(goal, "position", 0),
           hm_coordinate_in(goal, "position", 1));
}

void hm_print_missions(const cJSON *answer) {
    const cJSON *mission = hm_json_member(answer, "mission");
    printf("%-16s %-14s %5s  %-12s %s\n", "robot", "state", "scans", "reason", "goal");
    if (mission) {
        print_mission(mission);
    }
    cJSON_ArrayForEach(mission, hm_json_member(answer, "missions")) {
        print_mission(mission);
    }
    printf(hm_json_member(answer, "problem") ? "No goal yet: %s\n" : "%s", hm_text_in(answer, "problem"));
}

void hm_print_names(const char *heading, const cJSON *names) {
    enum { MOST_NAMES = 8 };
    const int count = cJSON_GetArraySize(names);
    for (int i = 0; i < count && i < MOST_NAMES; i++) {
        printf("%s%s%s", i ? "" : heading, i ? ", " : ": ", hm_shown_text(cJSON_GetArrayItem(names, i)));
    }
    if (count > 0) {
        printf(count > MOST_NAMES ? " and %d more.\n" : ".\n", count - MOST_NAMES);
    }
}

hm_status hm_print_answer(const cJSON *answer, bool as_json, void (*print)(const cJSON *answer), hm_error *error) {
    if (as_json) {
        char *text = hm_json_print(answer);
        if (!text) {
            return hm_fail_memory(error);
        }
        puts(text);
        free(text);
    } else {
        print(answer);
    }
    return fflush(stdout) != 0 || ferror(stdout) ? hm_fail_system(error, "cannot write to standard output") : HM_OK;
}
