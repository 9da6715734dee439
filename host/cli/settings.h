// Every setting, declared once. Flags, config keys, validation and help all come from this table.
#ifndef HM_HOST_CLI_SETTINGS_H
#define HM_HOST_CLI_SETTINGS_H

#include "base/array.h"
#include "base/json.h"

// The commands, as bits.
enum {
    HM_FOR_INFO = 1 << 0,
    HM_FOR_MAP = 1 << 1,
    HM_FOR_QUERY = 1 << 2,
    HM_FOR_COMPARE = 1 << 3,
    HM_FOR_NEXT = 1 << 4,
    HM_FOR_SERVE = 1 << 5,
    HM_FOR_SIMULATE = 1 << 6,
    HM_FOR_ASK = 1 << 7,
    HM_FOR_DOCTOR = 1 << 8,
    HM_FOR_CONVERT = 1 << 9,
    HM_FOR_PLAN = 1 << 10,
    HM_FOR_SIMILARITY = 1 << 11,
    HM_FOR_REHEARSE = 1 << 12,
    HM_FOR_INSPECT = 1 << 13,
    HM_FOR_REGISTER = 1 << 14,
    HM_FOR_CALIBRATE = 1 << 15,
    HM_FOR_KEYGEN = 1 << 16,
    HM_FOR_REPLAY = 1 << 17,
    HM_FOR_REPORT = 1 << 18,
    HM_FOR_ROUTE = 1 << 19,
    HM_FOR_GRASP = 1 << 20,
    HM_FOR_ALL = (1 << 21) - 1
};

enum { HM_MAX_SIMULATED_ROBOTS = 64 };

typedef enum hm_setting_id {
    HM_SET_OUTPUT,
    HM_SET_RESOLUTION,
    HM_SET_SENSOR,
    HM_SET_POSES,
    HM_SET_MODEL_POSES,
    HM_SET_MOUNT,
    HM_SET_TRANSFORM,
    HM_SET_REFINE_POSES,
    HM_SET_GUESS,
    HM_SET_POINTS_IN,
    HM_SET_TOPICS,
    HM_SET_FRAME,
    HM_SET_INTRINSICS,
    HM_SET_DEPTH_SCALE,
    HM_SET_CLEARING,
    HM_SET_FLOOR,
    HM_SET_HALL_BOX,
    HM_SET_BODY,
    HM_SET_MASK_SECTOR,
    HM_SET_SECTOR_ANGLE,
    HM_SET_SECTOR_RANGE,
    HM_SET_SECTOR_DIRECTION,
    HM_SET_MIXED_PIXELS,
    HM_SET_CONTINUE,
    HM_SET_KEEP_GOING,
    HM_SET_CHECKPOINT_SECONDS,
    HM_SET_THIN,
    HM_SET_HEIGHTS,
    HM_SET_FORGET,
    HM_SET_MIN_VOXELS,
    HM_SET_MIN_VOLUME,
    HM_SET_TOLERANCE,
    HM_SET_ANGLE_TOLERANCE,
    HM_SET_MAX_SHIFT,
    HM_SET_AS_BUILT,
    HM_SET_DENSITY,
    HM_SET_REVISIT,
    HM_SET_EXCEEDING_RATIO,
    HM_SET_MISSING_RATIO,
    HM_SET_SEARCH,
    HM_SET_IGNORE,
    HM_SET_CONFIRM_SECONDS,
    HM_SET_FLEET_RADIUS,
    HM_SET_PLANES,
    HM_SET_EXPORT,
    HM_SET_FAIL_ON_FINDINGS,
    HM_SET_MIN_COVERAGE,
    HM_SET_ALL,
    HM_SET_BY,
    HM_SET_NOTE,
    HM_SET_BOX,
    HM_SET_FROM,
    HM_SET_COUNT,
    HM_SET_START,
    HM_SET_COVERAGE,
    HM_SET_FIRST,
    HM_SET_VISIBILITY,
    HM_SET_COUNT_SHELL,
    HM_SET_MIN_OVERLAP,
    HM_SET_PARTS,
    HM_SET_CANDIDATES,
    HM_SET_STATIC,
    HM_SET_SCANNED,
    HM_SET_STRATEGY,
    HM_SET_ROBOT_RADIUS,
    HM_SET_ROBOT_HEIGHTS,
    HM_SET_KEEP_OUT,
    HM_SET_SPEED,
    HM_SET_SCAN_SECONDS,
    HM_SET_LEAST_GAIN,
    HM_SET_NEIGHBOURHOOD,
    HM_SET_BAND,
    HM_SET_MAX_INCIDENCE,
    HM_SET_MIN_DENSITY,
    HM_SET_RAY_SPACING,
    HM_SET_ROBOT,
    HM_SET_PLAN,
    HM_SET_LATE_SCANS,
    HM_SET_ORDER,
    HM_SET_WEIGHTS,
    HM_SET_TIME_LIMIT,
    HM_SET_GRIPPER,
    HM_SET_OPENING,
    HM_SET_RADIUS,
    HM_SET_SUPPORT,
    HM_SET_SHIFTS,
    HM_SET_BIND,
    HM_SET_DATA,
    HM_SET_MODEL,
    HM_SET_JOURNAL_MB,
    HM_SET_SYNC,
    HM_SET_KEEP_JOURNAL,
    HM_SET_SNAPSHOT_MINUTES,
    HM_SET_KEEP_SNAPSHOTS,
    HM_SET_HALLS,
    HM_SET_EVENTS,
    HM_SET_HTTP,
    HM_SET_KEYS,
    HM_SET_INSECURE,
    HM_SET_QUEUE_MB,
    HM_SET_MAX_RATE,
    HM_SET_LOG,
    HM_SET_ROLE,
    HM_SET_REVOKE,
    HM_SET_PACE,
    HM_SET_RATE,
    HM_SET_SERVER,
    HM_SET_KEY,
    HM_SET_HALL,
    HM_SET_TIMEOUT,
    HM_SET_TWIN,
    HM_SET_SIZE,
    HM_SET_SEED,
    HM_SET_CHANGES,
    HM_SET_SMALL_EQUIPMENT,
    HM_SET_SLIDES,
    HM_SET_SLIDE_DISTANCE,
    HM_SET_SCANNER,
    HM_SET_EFFECTS,
    HM_SET_SCANS,
    HM_SET_MAX_SCANS,
    HM_SET_ROUND,
    HM_SET_RAYS,
    HM_SET_ROBOTS,
    HM_SET_JSON,
    HM_SET_CONFIG,
    HM_SET_THREADS,
    HM_SET_BACKEND,
    HM_SET_DEVICE,
    HM_SET_INSTRUCTIONS,
    HM_SET_MEMORY_MB,
    HM_SET_HELP,
    HM_SETTINGS
} hm_setting_id;

typedef enum hm_setting_type {
    HM_SWITCH,
    HM_NUMBERS, // as many as the value's name has parts: "X,Y,Z" takes three
    HM_WHOLES,
    HM_BOXES,  // six numbers or, for all heights, four; and one more box each time that the flag is given
    HM_CHOICE, // one of the parts of the value's name: "sensor|world"
    HM_TEXT,
    HM_PATH,  // in a config file, relative to that file
    HM_SENSOR // a preset, or else a path
} hm_setting_type;

typedef struct hm_setting {
    const char *name; // the flag without its dashes; the config key has underscores for its hyphens
    const char *value_name;
    hm_setting_type type;
    unsigned commands;
    double least, most;
    const char *fallback; // the default, as it would be typed; may be null
    const char *help;
} hm_setting;

extern const hm_setting hm_setting_table[HM_SETTINGS];

typedef struct hm_value {
    bool is_given;     // by a flag or the config file
    double numbers[6]; // for a choice its index, and for a switch 1 or 0
    char *text;        // null where there is no value
    HM_ARRAY(hm_box) boxes;
} hm_value;

// It begins as zeros.
typedef struct hm_settings {
    hm_value values[HM_SETTINGS];
    HM_ARRAY(const char *) operands; // the words that are not flags
} hm_settings;

void hm_settings_free(hm_settings *settings);

// Checks a value and stores it, as given. Messages do not name the setting.
hm_status hm_settings_set(hm_settings *settings, hm_setting_id id, const char *text, hm_error *error);
// Gives every setting that has no value its default.
hm_status hm_settings_complete(hm_settings *settings, hm_error *error);

// The setting of these commands with this name, in which hyphens and underscores are alike. Otherwise -1, and the
// nearest.
int hm_settings_find(const char *name, unsigned commands, const char **nearest);

// Adds those of the settings with these config keys that were given, as a config file would have them.
bool hm_settings_add_json(const hm_settings *settings, const char *const *keys, size_t count, cJSON *object);

// flags.c: reads the words after the command's name.
hm_status hm_settings_read_flags(hm_settings *settings, unsigned command, int count, char **words, hm_error *error);
// config.c: reads a JSON object of settings. Those that flags gave keep their values, and those of other commands are
// only checked.
hm_status hm_settings_read_config(hm_settings *settings, const char *path, hm_error *error);
// The same for an object from that file.
hm_status hm_settings_read_object(hm_settings *settings, const cJSON *json, const char *path, hm_error *error);

static inline double hm_number_of(const hm_settings *settings, hm_setting_id id) {
    return settings->values[id].numbers[0];
}

static inline const char *hm_text_of(const hm_settings *settings, hm_setting_id id) {
    return settings->values[id].text;
}

#endif
