// The table of settings, and the checking of their values.
#include "host/cli/settings.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/names.h"
#include "base/number.h"
#include "base/pool.h"
#include "hallmap/plan.h"
#include "host/map/lattice.h"

enum {
    READERS = HM_FOR_INFO | HM_FOR_MAP | HM_FOR_CONVERT,
    COMPARERS = HM_FOR_COMPARE | HM_FOR_SERVE | HM_FOR_ASK,
    PLANNERS = HM_FOR_NEXT | HM_FOR_SERVE | HM_FOR_ASK,
    CLIENTS = HM_FOR_SIMULATE | HM_FOR_ASK
};

const hm_setting hm_setting_table[HM_SETTINGS] = {
    [HM_SET_OUTPUT] = {"output", "PATH", HM_PATH, HM_FOR_MAP | HM_FOR_CONVERT | HM_FOR_SIMULATE, 0, 0, NULL,
                       "where to write; -o for short"},
    [HM_SET_RESOLUTION] = {"resolution", "M", HM_NUMBERS, HM_FOR_MAP | HM_FOR_CONVERT | HM_FOR_SERVE, HM_MIN_RESOLUTION,
                           HM_MAX_RESOLUTION, "0.1", "a voxel's edge in metres"},
    [HM_SET_SENSOR] = {"sensor", "NAME", HM_SENSOR, HM_FOR_MAP | HM_FOR_SIMULATE | PLANNERS, 0, 0, NULL,
                       "blk360, ouster-os0, lidar, depth-camera or a JSON file"},
    [HM_SET_POSES] = {"poses", "FILE", HM_PATH, READERS | HM_FOR_SIMULATE, 0, 0, NULL,
                      "one pose for each scan: 12 or 16 numbers, or TUM lines"},
    [HM_SET_POINTS_IN] = {"points-in", "sensor|world", HM_CHOICE, READERS, 0, 0, NULL,
                          "the frame that the points are in, if not as their file says"},
    [HM_SET_TOPICS] = {"topics", "NAMES", HM_TEXT, READERS, 0, 0, NULL,
                       "the topics of a recording to read, divided by commas"},
    [HM_SET_FRAME] = {"frame", "NAME", HM_TEXT, READERS, 0, 0, NULL, "the frame of a recording that is the hall's"},
    [HM_SET_INTRINSICS] = {"intrinsics", "FX,FY,CX,CY", HM_NUMBERS, READERS, 0, 1e6, NULL,
                           "a depth image's focal lengths and centre in pixels"},
    [HM_SET_DEPTH_SCALE] = {"depth-scale", "N", HM_NUMBERS, READERS, 1, 1e6, "1000",
                            "a depth image's units in a metre"},
    [HM_SET_CLEARING] = {"clearing", "depth|rays|none", HM_CHOICE, HM_FOR_MAP, 0, 0, "depth",
                         "how scans show free space"},
    [HM_SET_CONTINUE] = {"continue", "", HM_SWITCH, HM_FOR_MAP, 0, 0, NULL,
                         "add the scans to the snapshot that -o names"},
    [HM_SET_KEEP_GOING] = {"keep-going", "", HM_SWITCH, HM_FOR_MAP, 0, 0, NULL, "skip and list what cannot be read"},
    [HM_SET_CHECKPOINT_SECONDS] = {"checkpoint-seconds", "S", HM_NUMBERS, HM_FOR_MAP, 0, 1e9, "60",
                                   "the time between checkpoints to resume from"},
    [HM_SET_MIN] = {"min", "X,Y,Z", HM_NUMBERS, HM_FOR_CONVERT, -HM_MAX_COORDINATE, HM_MAX_COORDINATE, NULL,
                    "the lowest corner of the box to keep"},
    [HM_SET_MAX] = {"max", "X,Y,Z", HM_NUMBERS, HM_FOR_CONVERT, -HM_MAX_COORDINATE, HM_MAX_COORDINATE, NULL,
                    "the highest corner of the box to keep"},
    [HM_SET_THIN] = {"thin", "M", HM_NUMBERS, HM_FOR_CONVERT, HM_MIN_RESOLUTION, HM_MAX_RESOLUTION, NULL,
                     "the edge of the voxels that keep one point each"},
    [HM_SET_HEIGHTS] = {"heights", "LOW,HIGH", HM_NUMBERS, HM_FOR_CONVERT, -1e4, 1e4, "0.2,2",
                        "the range of z that an occupancy map stands for"},
    [HM_SET_TWIN] = {"twin", "TWIN", HM_PATH, HM_FOR_SIMULATE, 0, 0, NULL,
                     "a twin to scan from --poses, in place of a generated hall"},
    [HM_SET_MIN_VOXELS] = {"min-voxels", "N", HM_WHOLES, COMPARERS, 1, 1e9, "20",
                           "the least number of proven voxels in a cluster"},
    [HM_SET_FROM] = {"from", "X,Y,Z", HM_NUMBERS, HM_FOR_NEXT | HM_FOR_ASK, -HM_MAX_COORDINATE, HM_MAX_COORDINATE, NULL,
                     "the scanner's position, if not the last scan's"},
    [HM_SET_COUNT] = {"count", "N", HM_WHOLES, PLANNERS, 1, HM_MAX_STATIONS, "3", "the most stations to offer"},
    [HM_SET_ROBOT_RADIUS] = {"robot-radius", "M", HM_NUMBERS, PLANNERS, 0, HM_MAX_ROBOT_RADIUS, "0.5",
                             "the room that the robot needs, in metres"},
    [HM_SET_BIND] = {"bind", "ENDPOINT", HM_TEXT, HM_FOR_SERVE, 0, 0, "tcp://127.0.0.1:5555",
                     "where to listen, on loopback"},
    [HM_SET_DATA] = {"data", "DIR", HM_PATH, HM_FOR_SERVE, 0, 0, NULL,
                     "the folder for the map, its journal and snapshots"},
    [HM_SET_MODEL] = {"model", "MODEL", HM_PATH, HM_FOR_SERVE, 0, 0, NULL, "the map or twin to compare with"},
    [HM_SET_JOURNAL_MB] = {"journal-mb", "N", HM_WHOLES, HM_FOR_SERVE, 1, 1e6, "1000",
                           "write a checkpoint after this many megabytes of scans"},
    [HM_SET_SERVER] = {"server", "ENDPOINT", HM_TEXT, CLIENTS, 0, 0, NULL, "the server to talk to"},
    [HM_SET_TIMEOUT] = {"timeout", "S", HM_NUMBERS, CLIENTS, 0.01, 86400, "30", "the seconds to wait for a reply"},
    [HM_SET_SIZE] = {"size", "L,W,H", HM_NUMBERS, HM_FOR_SIMULATE, 1, 1000, "50,34,10",
                     "the hall's length, width and height in metres"},
    [HM_SET_SEED] = {"seed", "N", HM_WHOLES, HM_FOR_SIMULATE, 0, HM_MAX_WHOLE, "1", "which hall to generate"},
    [HM_SET_CHANGES] = {"changes", "N", HM_WHOLES, HM_FOR_SIMULATE, 0, 1e5, "0",
                        "take this many objects away and put as many down"},
    [HM_SET_SCANS] = {"scans", "N", HM_WHOLES, HM_FOR_SIMULATE, 1, 1e6, NULL,
                      "the scans on one round; by default one a metre, or every 10 m for a tripod"},
    [HM_SET_ROUND] = {"round", "N", HM_WHOLES, HM_FOR_SIMULATE, 0, HM_MAX_WHOLE, "1",
                      "which round: each has its own path and noise"},
    [HM_SET_RAYS] = {"rays", "COLUMNS,ROWS", HM_WHOLES, HM_FOR_SIMULATE, 1, 1e5, NULL,
                     "the rays of a scan, if not the sensor's usual number"},
    [HM_SET_ROBOTS] = {"robots", "N", HM_WHOLES, HM_FOR_SIMULATE, 1, HM_MAX_SIMULATED_ROBOTS, "1",
                       "the robots that share the round and send to --server"},
    [HM_SET_JSON] = {"json", "", HM_SWITCH, HM_FOR_ALL, 0, 0, NULL, "print one JSON object and nothing else"},
    [HM_SET_CONFIG] = {"config", "FILE", HM_PATH, HM_FOR_ALL, 0, 0, NULL,
                       "a JSON file of settings, which flags override"},
    [HM_SET_THREADS] = {"threads", "N", HM_WHOLES, HM_FOR_ALL, 0, HM_MAX_THREADS, "0",
                        "the number of threads; 0 for one a core"},
    [HM_SET_BACKEND] = {"backend", "auto|cpu|cuda", HM_CHOICE, HM_FOR_ALL, 0, 0, "auto", "where the kernels run"},
    [HM_SET_DEVICE] = {"device", "N", HM_WHOLES, HM_FOR_ALL, 0, 1023, "0", "which GPU"},
    [HM_SET_INSTRUCTIONS] = {"instructions", "auto|portable|avx2|avx512", HM_CHOICE, HM_FOR_ALL, 0, 0, "auto",
                             "the CPU's vector code"},
    [HM_SET_MEMORY_MB] = {"memory-mb", "N", HM_WHOLES, HM_FOR_ALL, 0, 1e9, "0",
                          "the most megabytes that a map may take; 0 for half of the memory"},
    [HM_SET_HELP] = {"help", "", HM_SWITCH, HM_FOR_ALL, 0, 0, NULL, "print this help"},
};

void hm_settings_free(hm_settings *settings) {
    for (int id = 0; id < HM_SETTINGS; id++) {
        free(settings->values[id].text);
    }
    hm_array_free(&settings->operands);
}

static hm_status read_numbers(const hm_setting *setting, const char *text, double numbers[4], hm_error *error) {
    size_t count = 1;
    for (const char *at = setting->value_name; *at; at++) {
        count += *at == ',';
    }
    // A single number may have a decimal comma, and so may several that semicolons divide.
    bool valid = hm_parse_list(text, count == 1 || strchr(text, ';') ? ";" : ",x", numbers, count);
    for (size_t i = 0; i < count && valid; i++) {
        valid = numbers[i] >= setting->least && numbers[i] <= setting->most;
        // As a whole number, "1,000" or "1.000" must not pass for 1.
        valid = valid && (setting->type != HM_WHOLES ||
                          (numbers[i] == floor(numbers[i]) && !strpbrk(text, count == 1 ? ".," : ".")));
    }
    if (!valid) {
        return hm_fail_input(error, "\"%.60s\" is not %s%s %snumber%s from %s to %s; it gives %s", text,
                             count == 1 ? "a" : setting->value_name, count == 1 ? "" : ":",
                             setting->type == HM_WHOLES ? "whole " : "", count == 1 ? "" : "s",
                             hm_format_number(setting->least).text, hm_format_number(setting->most).text,
                             setting->help);
    }
    return HM_OK;
}

static hm_status read_choice(const char *choices, const char *text, double *index, hm_error *error) {
    *index = 0;
    for (const char *at = choices; *at; ++*index) {
        const size_t length = strcspn(at, "|");
        if (strlen(text) == length && strncasecmp(at, text, length) == 0) {
            return HM_OK;
        }
        at += length + (at[length] != '\0');
    }
    return hm_fail_input(error, "\"%.60s\" is not one of %s", text, choices);
}

hm_status hm_settings_set(hm_settings *settings, hm_setting_id id, const char *text, hm_error *error) {
    const hm_setting *setting = &hm_setting_table[id];
    hm_value value = {.is_given = true};
    if (setting->type == HM_NUMBERS || setting->type == HM_WHOLES) {
        HM_TRY(read_numbers(setting, text, value.numbers, error));
    } else if (setting->type == HM_CHOICE || setting->type == HM_SWITCH) {
        HM_TRY(
            read_choice(setting->type == HM_SWITCH ? "false|true" : setting->value_name, text, value.numbers, error));
    } else if (!*text) {
        return hm_fail_input(error, "it is empty; it gives %s", setting->help);
    }
    value.text = strdup(text);
    if (!value.text) {
        return hm_fail_memory(error);
    }
    free(settings->values[id].text);
    settings->values[id] = value;
    return HM_OK;
}

hm_status hm_settings_complete(hm_settings *settings, hm_error *error) {
    for (int id = 0; id < HM_SETTINGS; id++) {
        if (!settings->values[id].text && hm_setting_table[id].fallback) {
            HM_TRY(hm_settings_set(settings, (hm_setting_id)id, hm_setting_table[id].fallback, error));
            settings->values[id].is_given = false;
        }
    }
    return HM_OK;
}

int hm_settings_find(const char *name, unsigned commands, const char **nearest) {
    char hyphenated[64];
    snprintf(hyphenated, sizeof hyphenated, "%s", name);
    for (char *at = strchr(hyphenated, '_'); at; at = strchr(at, '_')) {
        *at = '-';
    }
    const char *names[HM_SETTINGS];
    size_t count = 0;
    for (int id = 0; id < HM_SETTINGS; id++) {
        if (hm_setting_table[id].commands & commands) {
            names[count++] = hm_setting_table[id].name;
            if (strcmp(hyphenated, hm_setting_table[id].name) == 0) {
                return id;
            }
        }
    }
    *nearest = hm_nearest_name(hyphenated, names, count);
    return -1;
}
