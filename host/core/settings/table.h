// Every setting, declared once. Flags, config keys, protocol fields, ranges, defaults and help all come from this
// table.
//
// To add a setting, give it an id here and a row in table.c. If requests to a server may carry it too, add it to a
// group in groups.c, and read it with one of the functions in fields.h.
#ifndef HM_HOST_CORE_SETTINGS_TABLE_H
#define HM_HOST_CORE_SETTINGS_TABLE_H

#include <stdbool.h>
#include <stddef.h>

// The commands that can take a setting, as bits.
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
    HM_FOR_BACKUP = 1 << 21,
    HM_FOR_CHECK = 1 << 22,
    HM_FOR_REPAIR = 1 << 23,
    HM_FOR_ALL = (1 << 24) - 1
};

enum {
    HM_MAX_COUNT = 500,          // the most stations or grasps that can be asked for
    HM_MAX_SIMULATED_ROBOTS = 64 // each has a connection to the server
};

// Help lists the settings in this order.
typedef enum hm_setting_id {
    // Reading and placing scans.
    HM_SET_OUTPUT,
    HM_SET_RESOLUTION,
    HM_SET_SENSOR,
    HM_SET_POSES,
    HM_SET_MODEL_POSES,
    HM_SET_MOUNT,
    HM_SET_TRANSFORM,
    HM_SET_REFINE_POSES,
    HM_SET_WRITE_POSES,
    HM_SET_ALIGN,
    HM_SET_KEEP_POSES,
    HM_SET_TRUST_SCANS,
    HM_SET_DESKEWED,
    HM_SET_GUESS,
    HM_SET_POINTS_IN,
    HM_SET_TOPICS,
    HM_SET_FRAME,
    HM_SET_INTRINSICS,
    HM_SET_DEPTH_SCALE,

    // Mapping, and the filter of scans.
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

    // Converting.
    HM_SET_THIN,
    HM_SET_HEIGHTS,
    HM_SET_FORGET,

    // Comparing and inspecting.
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

    // Questions to a server.
    HM_SET_ALL,
    HM_SET_BY,
    HM_SET_NOTE,
    HM_SET_BOX,

    // Planning scans.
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

    // Routing.
    HM_SET_ORDER,
    HM_SET_WEIGHTS,
    HM_SET_TIME_LIMIT,

    // Grasping.
    HM_SET_GRIPPER,
    HM_SET_OPENING,
    HM_SET_RADIUS,
    HM_SET_SUPPORT,
    HM_SET_SHIFTS,

    // The server and its keys.
    HM_SET_BIND,
    HM_SET_DATA,
    HM_SET_MODEL,
    HM_SET_JOURNAL_MB,
    HM_SET_SYNC,
    HM_SET_KEEP_JOURNAL,
    HM_SET_UNDO_MB,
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

    // Clients of a server.
    HM_SET_PACE,
    HM_SET_RATE,
    HM_SET_SERVER,
    HM_SET_KEY,
    HM_SET_HALL,
    HM_SET_TIMEOUT,

    // Simulating.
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

    // Every command.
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
    HM_SWITCH,  // true or false
    HM_NUMBERS, // as many numbers as the value's name has parts: "X,Y,Z" takes three
    HM_WHOLES,  // like HM_NUMBERS, but without fractions
    HM_BOXES,   // six numbers or, for all heights, four; each time that the setting is given adds one more box
    HM_CHOICE,  // one of the parts of the value's name: "sensor|world"
    HM_TEXT,
    HM_PATH,  // in a config file, it is relative to that file
    HM_SENSOR // the name of a preset, or else a path
} hm_setting_type;

typedef struct hm_setting {
    const char *key;        // in config files and requests; the flag has hyphens for its underscores
    const char *value_name; // as help shows it; it also gives the count of the numbers, or the choices
    hm_setting_type type;
    unsigned commands;        // the HM_FOR bits of those that take it
    double least, most;       // the range of each of its numbers
    const char *default_text; // the default as it would be typed, or null where there is none
    const char *help;
} hm_setting;

extern const hm_setting hm_setting_table[HM_SETTINGS];

enum { HM_SETTING_NAME_BYTES = 64 };

// A name that is returned by value.
typedef struct hm_setting_name {
    char text[HM_SETTING_NAME_BYTES];
} hm_setting_name;

// Returns the name of a setting's flag without the leading dashes, such as "robot-radius".
hm_setting_name hm_flag_name(hm_setting_id id);

// Finds the setting with this name among those that any of the commands takes. Hyphens and underscores count alike.
// Where there is none, it returns false and sets `id` to the setting whose name is nearest.
bool hm_setting_find(const char *name, unsigned commands, hm_setting_id *id);

// Whether the setting's value is one or more numbers.
bool hm_setting_is_numeric(hm_setting_id id);
// Returns how many numbers a numeric setting takes.
size_t hm_setting_number_count(hm_setting_id id);

enum { HM_MAX_CHOICES = 8 };

typedef struct hm_choices {
    size_t count;
    hm_setting_name names[HM_MAX_CHOICES];
} hm_choices;

// Returns the choices of a setting of type HM_CHOICE in their order, or "false" and "true" for a switch.
hm_choices hm_setting_choices(hm_setting_id id);

#endif
