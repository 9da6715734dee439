// Tables and summaries for a person.
#include "host/cli/print.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/names.h"
#include "base/number.h"

enum { MOST_NAMES = 8 }; // on one line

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

    if (fflush(stdout) != 0 || ferror(stdout)) {
        return hm_fail_system(error, "cannot write to standard output");
    }
    return HM_OK;
}

static void print_value(const cJSON *value) {
    if (cJSON_IsNumber(value)) {
        fputs(hm_format_number(value->valuedouble).text, stdout);
    } else if (cJSON_IsString(value)) {
        fputs(hm_shown_text(value), stdout);
    } else if (cJSON_IsBool(value)) {
        fputs(cJSON_IsTrue(value) ? "yes" : "no", stdout);
    }

    // Only arrays and objects have items, and only an object's have names.
    for (const cJSON *item = value->child; item; item = item->next) {
        if (item != value->child) {
            fputs(", ", stdout);
        }
        print_value(item);
        if (item->string) {
            printf(" %s", hm_is_printable(item->string) ? item->string : "");
        }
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
            hm_print_row(member);
        }
    }
}

void hm_print_names(const char *heading, const cJSON *names) {
    const int count = cJSON_GetArraySize(names);
    if (count == 0) {
        return;
    }

    printf("%s: ", heading);
    for (int i = 0; i < count && i < MOST_NAMES; i++) {
        printf("%s%s", i > 0 ? ", " : "", hm_shown_text(cJSON_GetArrayItem(names, i)));
    }
    if (count > MOST_NAMES) {
        printf(" and %d more", count - MOST_NAMES);
    }
    puts(".");
}

static void print_station(int number, const cJSON *station) {
    printf("%-7d", number);
    for (int axis = 0; axis < 3; axis++) {
        printf(" %11.2f", hm_coordinate_in(station, "position", axis));
    }
    printf(" %14.1f %11.1f\n", hm_number_in(station, "gain"), hm_number_in(station, "travel"));
}

void hm_print_stations(const cJSON *answer) {
    const cJSON *stations = hm_json_member(answer, "stations");
    const cJSON *reason = hm_json_member(answer, "reason");
    const bool has_stations = cJSON_GetArraySize(stations) > 0;
    if (reason) {
        puts(hm_text_in(reason, "message"));
    } else if (!has_stations) {
        puts("No station that the robot can reach would see anything new."); // an older server gives no reason
    }
    if (!has_stations) {
        return;
    }

    printf("%-7s %11s %11s %11s %14s %11s\n", "station", "x [m]", "y [m]", "z [m]", "gain [m2]", "travel [m]");
    int number = 1;
    for (const cJSON *station = stations->child; station; station = station->next) {
        print_station(number++, station);
    }
}

static void print_mission(const cJSON *mission) {
    printf("%-16s %-14s %5.0f  %-12s ", hm_text_in(mission, "robot"), hm_text_in(mission, "state"),
           hm_number_in(mission, "scans"), hm_text_in(mission, "reason"));

    const cJSON *goal = hm_json_member(mission, "goal");
    if (goal) {
        printf("%s at %.2f, %.2f", hm_text_in(goal, "kind"), hm_coordinate_in(goal, "position", 0),
               hm_coordinate_in(goal, "position", 1));
    }
    putchar('\n');
}

void hm_print_missions(const cJSON *answer) {
    printf("%-16s %-14s %5s  %-12s %s\n", "robot", "state", "scans", "reason", "goal");
    const cJSON *single = hm_json_member(answer, "mission");
    if (single) {
        print_mission(single);
    }
    const cJSON *mission = NULL;
    cJSON_ArrayForEach(mission, hm_json_member(answer, "missions")) {
        print_mission(mission);
    }

    if (hm_json_member(answer, "problem")) {
        printf("No goal yet: %s\n", hm_text_in(answer, "problem"));
    }
}

void hm_print_unconstrained(const cJSON *registration) {
    const cJSON *motion = NULL;
    cJSON_ArrayForEach(motion, hm_json_member(registration, "unconstrained")) {
        printf("Nothing constrains a %s with the axis %.2f, %.2f, %.2f.\n", hm_text_in(motion, "kind"),
               hm_coordinate_in(motion, "axis", 0), hm_coordinate_in(motion, "axis", 1),
               hm_coordinate_in(motion, "axis", 2));
    }
}
