// The table of settings, and looking names up in it.
#include "host/core/settings/table.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "base/geometry.h"
#include "base/names.h"
#include "base/number.h"
#include "base/pool.h"
#include "hallmap/plan.h"
#include "host/core/spatial/lattice.h"

// Commands that share settings.
enum {
    ALIGNERS = HM_FOR_INSPECT | HM_FOR_REGISTER,
    CLOUD_COMPARERS = HM_FOR_COMPARE | HM_FOR_REPORT,
    READERS = HM_FOR_INFO | HM_FOR_MAP | HM_FOR_CONVERT | CLOUD_COMPARERS | HM_FOR_REPLAY | HM_FOR_GRASP | ALIGNERS,
    DECODERS = READERS | HM_FOR_QUERY,
    MAPPERS = HM_FOR_MAP | CLOUD_COMPARERS | HM_FOR_SERVE,
    COMPARERS = HM_FOR_COMPARE | HM_FOR_REPORT | HM_FOR_SERVE | HM_FOR_ASK,
    EXPLORERS = HM_FOR_NEXT | HM_FOR_SERVE | HM_FOR_ASK | HM_FOR_REHEARSE,
    PLANNERS = EXPLORERS | HM_FOR_PLAN,
    SIMULATORS = HM_FOR_SIMULATE | HM_FOR_REHEARSE,
    CLIENTS = SIMULATORS | HM_FOR_ASK | HM_FOR_REPLAY
};

#define CORNERS "X,Y,Z,X,Y,Z"

// Each row begins with the key, the value's name, the type and the commands.
const hm_setting hm_setting_table[HM_SETTINGS] = {
    // Reading and placing scans.
    [HM_SET_OUTPUT] = {"output", "PATH", HM_PATH,
                       HM_FOR_MAP | HM_FOR_CONVERT | HM_FOR_COMPARE | HM_FOR_SIMULATE | HM_FOR_ASK | HM_FOR_PLAN |
                           HM_FOR_REPORT | HM_FOR_GRASP | HM_FOR_BACKUP | HM_FOR_REPAIR | ALIGNERS,
                       .help = "where to write; -o for short"},
    [HM_SET_RESOLUTION] = {"resolution", "M", HM_NUMBERS, MAPPERS | HM_FOR_CONVERT | HM_FOR_PLAN,
                           .least = HM_MIN_RESOLUTION, .most = HM_MAX_RESOLUTION, .default_text = "0.1",
                           .help = "a voxel's edge in metres"},
    [HM_SET_SENSOR] = {"sensor", "NAME", HM_SENSOR, MAPPERS | HM_FOR_SIMULATE | PLANNERS | ALIGNERS | HM_FOR_REPLAY,
                       .help = "blk360, ouster-os0, lidar, depth-camera or a JSON file"},
    [HM_SET_POSES] = {"poses", "FILE", HM_PATH, READERS | HM_FOR_SIMULATE,
                      .help = "one pose for each scan: 12 or 16 numbers, or TUM lines"},
    [HM_SET_MODEL_POSES] = {"model_poses", "FILE", HM_PATH, CLOUD_COMPARERS | HM_FOR_REGISTER,
                            .help = "one pose for each of the model's scans"},
    [HM_SET_MOUNT] = {"mount", "X,Y,Z,RX,RY,RZ", HM_NUMBERS, READERS | HM_FOR_SERVE, .least = -1000, .most = 1000,
                      .help = "the sensor's pose on the robot, if the poses are the robot's base"},
    [HM_SET_TRANSFORM] = {"transform", "FILE", HM_PATH, READERS & ~HM_FOR_REGISTER,
                          .help = "one pose that moves all the scans, as register writes it"},
    [HM_SET_REFINE_POSES] =
        {"refine_poses", "", HM_SWITCH, HM_FOR_MAP | HM_FOR_SERVE,
         .help = "align the scans with each other, and close loops; a server aligns each with the earlier ones"},
    [HM_SET_WRITE_POSES] = {"write_poses", "FILE", HM_PATH, HM_FOR_MAP,
                            .help = "write the refined poses, each with its residual, as a table that --poses reads"},
    [HM_SET_ALIGN] = {"align", "", HM_SWITCH, CLOUD_COMPARERS | HM_FOR_INSPECT,
                      .help = "first find the place of the scans or the map in the model, with no guess"},
    [HM_SET_KEEP_POSES] = {"keep_poses", "", HM_SWITCH, CLOUD_COMPARERS | HM_FOR_SERVE,
                           .help = "use the poses as they are given, and correct neither an offset nor drift"},
    [HM_SET_TRUST_SCANS] = {"trust_scans", "", HM_SWITCH, HM_FOR_MAP | HM_FOR_SERVE,
                            .help = "take every scan, even one that the screening finds at fault"},
    [HM_SET_DESKEWED] = {"deskewed", "", HM_SWITCH, DECODERS,
                         .help = "the clouds are already compensated for motion, so ignore their points' times"},
    [HM_SET_GUESS] = {"guess", "X,Y,Z,RX,RY,RZ", HM_NUMBERS, HM_FOR_REGISTER, .least = -HM_MAX_COORDINATE,
                      .most = HM_MAX_COORDINATE, .help = "roughly, the pose that takes the scans to the target"},
    [HM_SET_POINTS_IN] = {"points_in", "sensor|world", HM_CHOICE, READERS,
                          .help = "the frame that the points are in, if not as their file says"},
    [HM_SET_TOPICS] = {"topics", "NAMES", HM_TEXT, DECODERS,
                       .help = "the topics of a recording to read, divided by commas"},
    [HM_SET_FRAME] = {"frame", "NAME", HM_TEXT, DECODERS, .help = "the frame of a recording that is the hall's"},
    [HM_SET_INTRINSICS] = {"intrinsics", "FX,FY,CX,CY", HM_NUMBERS, DECODERS, .least = 0, .most = 1e6,
                           .help = "a depth image's focal lengths and centre in pixels"},
    [HM_SET_DEPTH_SCALE] = {"depth_scale", "N", HM_NUMBERS, DECODERS, .least = 1, .most = 1e6, .default_text = "1000",
                            .help = "a depth image's units in a metre"},

    // Mapping, and the filter of scans.
    [HM_SET_CLEARING] = {"clearing", "depth|rays|none", HM_CHOICE, HM_FOR_MAP | CLOUD_COMPARERS,
                         .default_text = "depth", .help = "how scans show free space"},
    [HM_SET_FLOOR] = {"floor", "Z", HM_NUMBERS, MAPPERS, .least = -HM_MAX_COORDINATE, .most = HM_MAX_COORDINATE,
                      .help = "the floor's height, under which points are reflections"},
    [HM_SET_HALL_BOX] = {"hall_box", CORNERS, HM_NUMBERS, MAPPERS, .least = -HM_MAX_COORDINATE,
                         .most = HM_MAX_COORDINATE, .help = "two corners of the hall, outside which points are too"},
    [HM_SET_BODY] = {"body", CORNERS, HM_NUMBERS, MAPPERS, .least = -100, .most = 100,
                     .help = "two corners of the robot's own body, in the sensor's frame"},
    [HM_SET_MASK_SECTOR] = {"mask_sector", "", HM_SWITCH, MAPPERS,
                            .help = "ignore an operator who walks behind the robot"},
    [HM_SET_SECTOR_ANGLE] = {"sector_angle", "RAD", HM_NUMBERS, MAPPERS, .least = 0, .most = 2 * HM_PI,
                             .default_text = "1.0472", .help = "that sector's whole angle"},
    [HM_SET_SECTOR_RANGE] = {"sector_range", "M", HM_NUMBERS, MAPPERS, .least = 0, .most = 1000, .default_text = "2",
                             .help = "that sector's range"},
    [HM_SET_SECTOR_DIRECTION] = {"sector_direction", "RAD", HM_NUMBERS, MAPPERS, .least = -2 * HM_PI, .most = 2 * HM_PI,
                                 .default_text = "3.1416",
                                 .help = "that sector's middle, from the sensor's x towards its y"},
    [HM_SET_MIXED_PIXELS] = {"mixed_pixels", "auto|drop|keep", HM_CHOICE, MAPPERS, .default_text = "auto",
                             .help =
                                 "points between an edge and its background; auto drops them for cameras and tripods"},
    [HM_SET_CONTINUE] = {"continue", "", HM_SWITCH, HM_FOR_MAP, .help = "add the scans to the snapshot that -o names"},
    [HM_SET_KEEP_GOING] = {"keep_going", "", HM_SWITCH, HM_FOR_MAP, .help = "skip and list what cannot be read"},
    [HM_SET_CHECKPOINT_SECONDS] = {"checkpoint_seconds", "S", HM_NUMBERS, HM_FOR_MAP, .least = 0, .most = 1e9,
                                   .default_text = "60", .help = "the time between checkpoints to resume from"},

    // Converting.
    [HM_SET_THIN] = {"thin", "M", HM_NUMBERS, HM_FOR_CONVERT, .least = HM_MIN_RESOLUTION, .most = HM_MAX_RESOLUTION,
                     .help = "the edge of the voxels that keep one point each"},
    [HM_SET_HEIGHTS] = {"heights", "LOW,HIGH", HM_NUMBERS, HM_FOR_CONVERT, .least = -1e4, .most = 1e4,
                        .default_text = "0.2,2", .help = "the range of z that an occupancy map stands for"},
    [HM_SET_FORGET] = {"forget", CORNERS, HM_BOXES, HM_FOR_CONVERT, .least = -HM_MAX_COORDINATE,
                       .most = HM_MAX_COORDINATE, .help = "a region of a map to make unknown; may be repeated"},

    // Comparing and inspecting.
    [HM_SET_MIN_VOXELS] =
        {"min_voxels", "N", HM_WHOLES, COMPARERS, .least = 1, .most = 1e9, .default_text = "20",
         .help = "the least worth of a cluster; a proven voxel is worth one, and less on a thin structure"},
    [HM_SET_MIN_VOLUME] = {"min_volume", "M3", HM_NUMBERS, COMPARERS, .least = 0, .most = 1e6, .default_text = "0",
                           .help = "the least volume of a cluster's voxels"},
    [HM_SET_TOLERANCE] = {"tolerance", "M", HM_NUMBERS, COMPARERS | HM_FOR_INSPECT, .least = 0, .most = 7,
                          .help = "by how much a thing may be off; without it 0.01 for inspect, and otherwise measured "
                                  "place by place from what has not changed"},
    [HM_SET_ANGLE_TOLERANCE] = {"angle_tolerance", "RAD", HM_NUMBERS, HM_FOR_INSPECT, .least = 1e-5, .most = HM_PI,
                                .default_text = "0.01", .help = "by how much an object may be turned"},
    [HM_SET_MAX_SHIFT] = {"max_shift", "M", HM_NUMBERS, HM_FOR_INSPECT, .least = 0.05, .most = 10,
                          .default_text = "0.5", .help = "how far from its place an object is looked for"},
    [HM_SET_AS_BUILT] = {"as_built", "FILE.csv", HM_PATH, HM_FOR_INSPECT,
                         .help = "write the layout table as it was measured"},
    [HM_SET_DENSITY] = {"density", "FILE.ply", HM_PATH, HM_FOR_INSPECT,
                        .help = "write the model's points, coloured by their distance to the scans"},
    [HM_SET_REVISIT] = {"revisit", "FILE", HM_PATH, HM_FOR_PLAN,
                        .help = "cover only what the JSON of an inspection has as unobserved"},
    [HM_SET_EXCEEDING_RATIO] = {"exceeding_ratio", "R", HM_NUMBERS, COMPARERS, .least = 0, .most = 0.99,
                                .default_text = "0",
                                .help = "the occupied share of a free cell above which it is exceeded"},
    [HM_SET_MISSING_RATIO] = {"missing_ratio", "R", HM_NUMBERS, COMPARERS, .least = 0, .most = 0.99,
                              .default_text = "0",
                              .help = "the occupied share up to which an occupied cell is missing"},
    [HM_SET_SEARCH] = {"search", CORNERS, HM_BOXES, COMPARERS | PLANNERS, .least = -HM_MAX_COORDINATE,
                       .most = HM_MAX_COORDINATE, .help = "two corners of a region to search; may be repeated"},
    [HM_SET_IGNORE] = {"ignore", CORNERS, HM_BOXES, COMPARERS | PLANNERS, .least = -HM_MAX_COORDINATE,
                       .most = HM_MAX_COORDINATE, .help = "two corners of a region to ignore; may be repeated"},
    [HM_SET_CONFIRM_SECONDS] = {"confirm_seconds", "S", HM_NUMBERS, HM_FOR_SERVE | HM_FOR_ASK, .least = 0,
                                .most = 86400, .default_text = "10",
                                .help = "how long a finding is seen to stay before it is confirmed"},
    [HM_SET_FLEET_RADIUS] = {"fleet_radius", "M", HM_NUMBERS, HM_FOR_SERVE | HM_FOR_ASK, .least = 0, .most = 10,
                             .default_text = "0.8",
                             .help = "how far a robot reaches from its sensor, within which it is no finding"},
    [HM_SET_PLANES] = {"planes", "", HM_SWITCH, HM_FOR_COMPARE,
                       .help = "keep only the clusters with plane faces, such as boxes"},
    [HM_SET_EXPORT] = {"export", "DIR", HM_PATH, HM_FOR_COMPARE, .help = "a folder for each cluster's points"},
    [HM_SET_FAIL_ON_FINDINGS] = {"fail_on_findings", "", HM_SWITCH, HM_FOR_COMPARE | HM_FOR_ASK | HM_FOR_INSPECT,
                                 .help = "exit with 3 if anything is found"},
    [HM_SET_MIN_COVERAGE] =
        {"min_coverage", "SHARE", HM_NUMBERS, HM_FOR_COMPARE | HM_FOR_ASK, .least = 0, .most = 1, .default_text = "0",
         .help = "exit with 4 if less than this share of the surface or of the open space was observed"},

    // Questions to a server.
    [HM_SET_ALL] = {"all", "", HM_SWITCH, HM_FOR_ASK, .help = "list the transient and closed findings too"},
    [HM_SET_BY] = {"by", "NAME", HM_TEXT, HM_FOR_ASK, .help = "who acknowledges or accepts a finding"},
    [HM_SET_NOTE] = {"note", "TEXT", HM_TEXT, HM_FOR_ASK, .help = "a note to keep with that finding"},
    [HM_SET_BOX] = {"box", CORNERS, HM_NUMBERS, HM_FOR_CONVERT | HM_FOR_ASK | HM_FOR_GRASP, .least = -HM_MAX_COORDINATE,
                    .most = HM_MAX_COORDINATE, .help = "two corners of the region to work on"},

    // Planning scans.
    [HM_SET_FROM] = {"from", "X,Y,Z", HM_NUMBERS, HM_FOR_NEXT | HM_FOR_ASK, .least = -HM_MAX_COORDINATE,
                     .most = HM_MAX_COORDINATE, .help = "the scanner's position, if not the last scan's"},
    [HM_SET_COUNT] = {"count", "N", HM_WHOLES, (PLANNERS & ~HM_FOR_REHEARSE) | HM_FOR_GRASP, .least = 1,
                      .most = HM_MAX_COUNT,
                      .help = "the most stations or grasps; without it next offers 3 and grasp 10"},
    [HM_SET_START] = {"start", "X,Y,Z", HM_NUMBERS, HM_FOR_PLAN | HM_FOR_REHEARSE | HM_FOR_ASK,
                      .least = -HM_MAX_COORDINATE, .most = HM_MAX_COORDINATE,
                      .help = "the scanner's position where the robot starts"},
    [HM_SET_COVERAGE] = {"coverage", "SHARE", HM_NUMBERS, HM_FOR_PLAN, .least = 0.01, .most = 1,
                         .help = "stop at this share of what can be seen at all; 0.9 without another limit"},
    [HM_SET_FIRST] = {"first", "start|free", HM_CHOICE, HM_FOR_PLAN, .default_text = "start",
                      .help = "whether the start is the first station"},
    [HM_SET_VISIBILITY] = {"visibility", "3d|2d", HM_CHOICE, HM_FOR_PLAN, .default_text = "3d",
                           .help = "in space, or on the floor plan"},
    [HM_SET_COUNT_SHELL] = {"count_shell", "", HM_SWITCH, HM_FOR_PLAN, .help = "cover the building too"},
    [HM_SET_MIN_OVERLAP] = {"min_overlap", "SHARE", HM_NUMBERS, HM_FOR_PLAN, .least = 0, .most = 1, .default_text = "0",
                            .help = "of their view, by which the stations must hang together"},
    [HM_SET_PARTS] = {"parts", "NX,NY", HM_WHOLES, HM_FOR_PLAN, .least = 1, .most = 8, .default_text = "1,1",
                      .help = "divide the hall, and finish one part after another"},
    [HM_SET_CANDIDATES] = {"candidates", "N", HM_WHOLES, HM_FOR_PLAN, .least = 10, .most = 50000,
                           .default_text = "2000", .help = "about how many stations to choose from"},
    [HM_SET_STATIC] = {"static", "MAP", HM_PATH, HM_FOR_NEXT,
                       .help = "a map of the tripod's scans, where MAP is the lidar's"},
    [HM_SET_SCANNED] = {"scanned", "FILE", HM_PATH, HM_FOR_NEXT,
                        .help = "the poses of tripod scans whose data has not come yet"},
    [HM_SET_STRATEGY] = {"strategy", "surface|published|frontier", HM_CHOICE, PLANNERS, .default_text = "surface",
                         .help = "how to choose; the last two are baselines"},
    [HM_SET_ROBOT_RADIUS] = {"robot_radius", "M", HM_NUMBERS, PLANNERS | HM_FOR_ROUTE, .least = 0,
                             .most = HM_MAX_ROBOT_RADIUS, .default_text = "0.5",
                             .help = "the room that the robot needs, in metres"},
    [HM_SET_ROBOT_HEIGHTS] = {"robot_heights", "LOW,HIGH", HM_NUMBERS, PLANNERS | HM_FOR_ROUTE, .least = 0, .most = 2.8,
                              .help = "over the floor, between which things are in the robot's way"},
    [HM_SET_KEEP_OUT] = {"keep_out", CORNERS, HM_BOXES, PLANNERS | HM_FOR_ROUTE, .least = -HM_MAX_COORDINATE,
                         .most = HM_MAX_COORDINATE, .help = "a zone that the robot must not enter; may be repeated"},
    [HM_SET_SPEED] = {"speed", "M/S", HM_NUMBERS, PLANNERS | HM_FOR_ROUTE, .least = 0.01, .most = 100,
                      .default_text = "1", .help = "the robot's mean speed"},
    [HM_SET_SCAN_SECONDS] = {"scan_seconds", "S", HM_NUMBERS, PLANNERS, .least = 0.01, .most = 1e5,
                             .default_text = "240", .help = "the time that a scan takes"},
    [HM_SET_LEAST_GAIN] = {"least_gain", "M2", HM_NUMBERS, PLANNERS, .least = 0, .most = 1e6, .default_text = "0.5",
                           .help = "the surface that a station must add"},
    [HM_SET_NEIGHBOURHOOD] = {"neighbourhood", "M", HM_NUMBERS, EXPLORERS, .least = 1, .most = 1e4,
                              .default_text = "50", .help = "how far to look for a station at first"},
    [HM_SET_BAND] = {"band", "LOW,HIGH", HM_NUMBERS, EXPLORERS, .least = 0, .most = 50, .default_text = "0.3,3",
                     .help = "the heights over the floor between which gain counts"},
    [HM_SET_MAX_INCIDENCE] = {"max_incidence", "RAD", HM_NUMBERS, PLANNERS, .least = 0.01, .most = 1.571,
                              .help = "the most angle from a surface's normal at which it counts as seen"},
    [HM_SET_MIN_DENSITY] = {"min_density", "N", HM_NUMBERS, PLANNERS, .least = 0, .most = 1e8,
                            .help = "the least points on a square metre with which it does"},
    [HM_SET_RAY_SPACING] = {"ray_spacing", "RAD", HM_NUMBERS, PLANNERS, .least = 1e-6, .most = 0.1,
                            .default_text = "0.002", .help = "the scanner's, from which that density follows"},
    [HM_SET_ROBOT] = {"robot", "NAME", HM_TEXT, HM_FOR_ASK | HM_FOR_REPLAY | HM_FOR_REHEARSE,
                      .help = "the robot that it is about"},
    [HM_SET_PLAN] = {"plan", "FILE", HM_PATH, HM_FOR_ASK | HM_FOR_REHEARSE,
                     .help = "what `plan --json` printed, for a mission to begin with"},
    [HM_SET_LATE_SCANS] = {"late_scans", "", HM_SWITCH, HM_FOR_REHEARSE,
                           .help = "send the tripod's scans only after the mission"},

    // Routing.
    [HM_SET_ORDER] = {"order", "given|longest|tabu|best", HM_CHOICE, HM_FOR_ROUTE, .default_text = "best",
                      .help = "who is planned first; best repairs the result too"},
    [HM_SET_WEIGHTS] = {"weights", "LAST,MEAN,HALTS", HM_NUMBERS, HM_FOR_ROUTE, .least = 0, .most = 1e6,
                        .default_text = "1,1,1", .help = "of the last arrival, the mean one and each halt in the cost"},
    [HM_SET_TIME_LIMIT] = {"time_limit", "S", HM_NUMBERS, HM_FOR_ROUTE, .least = 0.001, .most = 1e6,
                           .default_text = "60", .help = "the most time to search"},

    // Grasping.
    [HM_SET_GRIPPER] = {"gripper", "FILE", HM_PATH, HM_FOR_GRASP, .help = "a parallel-jaw gripper as JSON"},
    [HM_SET_OPENING] = {"opening", "M", HM_NUMBERS, HM_FOR_GRASP, .least = 0.005, .most = 1,
                        .help = "the widest that it opens, if not as that says"},
    [HM_SET_RADIUS] = {"radius", "M", HM_NUMBERS, HM_FOR_GRASP, .least = 0.001, .most = 0.2, .default_text = "0.016",
                       .help = "of the ball for the zero-moment shift"},
    [HM_SET_SUPPORT] = {"support", "auto|none", HM_CHOICE, HM_FOR_GRASP, .default_text = "auto",
                        .help = "whether to look for a table under the objects"},
    [HM_SET_SHIFTS] = {"shifts", "FILE", HM_PATH, HM_FOR_GRASP,
                       .help = "write the zero-moment shifts: .csv for vectors, .ply for colours"},

    // The server and its keys.
    [HM_SET_BIND] = {"bind", "ENDPOINT", HM_TEXT, HM_FOR_SERVE, .default_text = "tcp://127.0.0.1:5555",
                     .help = "where to listen; beyond loopback it needs --keys"},
    [HM_SET_DATA] = {"data", "DIR", HM_PATH, HM_FOR_SERVE, .help = "the folder for the map, its journal and snapshots"},
    [HM_SET_MODEL] = {"model", "MODEL", HM_PATH, HM_FOR_SERVE | HM_FOR_REPORT,
                      .help = "the map, twin or world model to compare with"},
    [HM_SET_JOURNAL_MB] = {"journal_mb", "N", HM_WHOLES, HM_FOR_SERVE, .least = 1, .most = 1e6, .default_text = "1000",
                           .help = "write a checkpoint after this many megabytes of scans"},
    [HM_SET_SYNC] = {"sync", "", HM_SWITCH, HM_FOR_SERVE, .help = "acknowledge only what a power cut cannot lose"},
    [HM_SET_KEEP_JOURNAL] = {"keep_journal", "", HM_SWITCH, HM_FOR_SERVE, .help = "keep old journal files, for replay"},
    [HM_SET_UNDO_MB] = {"undo_mb", "N", HM_WHOLES, HM_FOR_SERVE, .least = 0, .most = 1e8, .default_text = "10000",
                        .help = "keep this many megabytes of past scans for undoing"},
    [HM_SET_SNAPSHOT_MINUTES] = {"snapshot_minutes", "N", HM_NUMBERS, HM_FOR_SERVE, .least = 0, .most = 1e6,
                                 .default_text = "60", .help = "the time between periodic snapshots; 0 for none"},
    [HM_SET_KEEP_SNAPSHOTS] = {"keep_snapshots", "N", HM_WHOLES, HM_FOR_SERVE, .least = 1, .most = 1e4,
                               .default_text = "168", .help = "how many of those to keep"},
    [HM_SET_HALLS] = {"halls", "FILE", HM_PATH, HM_FOR_SERVE,
                      .help = "a JSON object with the settings of each of several halls"},
    [HM_SET_EVENTS] = {"events", "ENDPOINT", HM_TEXT, HM_FOR_SERVE, .help = "where to publish events"},
    [HM_SET_HTTP] = {"http", "[HOST:]PORT", HM_TEXT, HM_FOR_SERVE, .help = "where to serve the live page and /metrics"},
    [HM_SET_KEYS] = {"keys", "DIR", HM_PATH, HM_FOR_SERVE | HM_FOR_KEYGEN,
                     .help = "the folder with the server's key and its list of clients"},
    [HM_SET_INSECURE] = {"insecure", "", HM_SWITCH, HM_FOR_SERVE, .help = "let other machines in without keys"},
    [HM_SET_QUEUE_MB] = {"queue_mb", "N", HM_WHOLES, HM_FOR_SERVE, .least = 1, .most = 1e6, .default_text = "1000",
                         .help = "the most megabytes of requests that wait"},
    [HM_SET_MAX_RATE] = {"max_rate", "HZ", HM_NUMBERS, HM_FOR_SERVE, .least = 0, .most = 1e6, .default_text = "0",
                         .help = "the most scans a second from one robot; 0 for no limit"},
    [HM_SET_LOG] = {"log", "plain|json", HM_CHOICE, HM_FOR_SERVE, .default_text = "plain",
                    .help = "the form of the log on standard error"},
    [HM_SET_ROLE] = {"role", "viewer|robot|operator", HM_CHOICE, HM_FOR_KEYGEN, .default_text = "robot",
                     .help = "what the key allows"},
    [HM_SET_REVOKE] = {"revoke", "", HM_SWITCH, HM_FOR_KEYGEN, .help = "take the name off the list instead"},

    // Clients of a server.
    [HM_SET_PACE] = {"pace", "N", HM_NUMBERS, HM_FOR_REPLAY, .least = 0, .most = 1e6, .default_text = "1",
                     .help = "times the recorded speed; 0 for as fast as the server takes it"},
    [HM_SET_RATE] = {"rate", "HZ", HM_NUMBERS, HM_FOR_REPLAY, .least = 1e-3, .most = 1e6, .default_text = "10",
                     .help = "that speed for scan files, in scans a second"},
    [HM_SET_SERVER] = {"server", "ENDPOINT", HM_TEXT, CLIENTS, .help = "the server to talk to"},
    [HM_SET_KEY] = {"key", "FILE", HM_PATH, CLIENTS, .help = "the client's key file"},
    [HM_SET_HALL] = {"hall", "NAME", HM_TEXT, CLIENTS, .help = "which of the server's halls"},
    [HM_SET_TIMEOUT] = {"timeout", "S", HM_NUMBERS, CLIENTS, .least = 0.01, .most = 86400, .default_text = "30",
                        .help = "the seconds to wait for a reply"},

    // Simulating.
    [HM_SET_TWIN] = {"twin", "TWIN", HM_PATH, SIMULATORS, .help = "a twin to scan, in place of a generated hall"},
    [HM_SET_SIZE] = {"size", "L,W,H", HM_NUMBERS, SIMULATORS, .least = 1, .most = 1000, .default_text = "50,34,10",
                     .help = "the hall's length, width and height in metres"},
    [HM_SET_SEED] = {"seed", "N", HM_WHOLES, SIMULATORS, .least = 0, .most = HM_MAX_WHOLE, .default_text = "1",
                     .help = "which hall to generate"},
    [HM_SET_CHANGES] = {"changes", "N", HM_WHOLES, HM_FOR_SIMULATE, .least = 0, .most = 1e5, .default_text = "0",
                        .help = "take this many objects away and put as many down"},
    [HM_SET_SMALL_EQUIPMENT] = {"small_equipment", "", HM_SWITCH, HM_FOR_SIMULATE,
                                .help =
                                    "add small objects such as cartons and ladders, and let --changes take only those"},
    [HM_SET_SLIDES] = {"slides", "N", HM_WHOLES, HM_FOR_SIMULATE, .least = 0, .most = 1e5, .default_text = "0",
                       .help = "slide this many machines over the floor"},
    [HM_SET_SLIDE_DISTANCE] = {"slide_distance", "M", HM_NUMBERS, HM_FOR_SIMULATE, .least = 0.001, .most = 100,
                               .default_text = "0.15", .help = "how far each machine slides"},
    [HM_SET_SCANNER] = {"scanner", "rings-16|rings-32|rings-64|rings-128|livox|planar|camera|thinned-tripod", HM_CHOICE,
                        HM_FOR_SIMULATE,
                        .help = "a scanner with its own ray pattern, range, noise and mounting height"},
    [HM_SET_EFFECTS] = {"effects", "NAMES", HM_TEXT, HM_FOR_SIMULATE,
                        .help = "any of people,fences,glass,polished-floor,drift,mixed-pixels,dust,lost-returns,body"},
    [HM_SET_SCANS] = {"scans", "N", HM_WHOLES, HM_FOR_SIMULATE, .least = 1, .most = 1e6,
                      .help = "the scans on one round"},
    [HM_SET_MAX_SCANS] = {"max_scans", "N", HM_WHOLES, HM_FOR_REHEARSE | HM_FOR_ASK, .least = 1, .most = 1e6,
                          .help = "the most scans in a mission"},
    [HM_SET_ROUND] = {"round", "N", HM_WHOLES, HM_FOR_SIMULATE, .least = 0, .most = HM_MAX_WHOLE, .default_text = "1",
                      .help = "which round: each has its own path and noise"},
    [HM_SET_RAYS] = {"rays", "COLUMNS,ROWS", HM_WHOLES, SIMULATORS, .least = 1, .most = 1e5,
                     .help = "the rays of a scan, if not the sensor's usual number"},
    [HM_SET_ROBOTS] = {"robots", "N", HM_WHOLES, HM_FOR_SIMULATE, .least = 1, .most = HM_MAX_SIMULATED_ROBOTS,
                       .default_text = "1", .help = "the robots that share the round and send to --server"},

    // Every command.
    [HM_SET_JSON] = {"json", "", HM_SWITCH, HM_FOR_ALL, .help = "print one JSON object and nothing else"},
    [HM_SET_CONFIG] = {"config", "FILE", HM_PATH, HM_FOR_ALL, .help = "a JSON file of settings, which flags override"},
    [HM_SET_THREADS] = {"threads", "N", HM_WHOLES, HM_FOR_ALL, .least = 0, .most = HM_MAX_THREADS, .default_text = "0",
                        .help = "the number of threads; 0 for one a core"},
    [HM_SET_BACKEND] = {"backend", "auto|cpu|cuda", HM_CHOICE, HM_FOR_ALL, .default_text = "auto",
                        .help = "where the kernels run"},
    [HM_SET_DEVICE] = {"device", "N", HM_WHOLES, HM_FOR_ALL, .least = 0, .most = 1023, .default_text = "0",
                       .help = "which GPU"},
    [HM_SET_INSTRUCTIONS] = {"instructions", "auto|portable|avx2|avx512", HM_CHOICE, HM_FOR_ALL, .default_text = "auto",
                             .help = "the CPU's vector code"},
    [HM_SET_MEMORY_MB] = {"memory_mb", "N", HM_WHOLES, HM_FOR_ALL, .least = 0, .most = 1e9, .default_text = "0",
                          .help = "the most megabytes that a map may take; 0 for half of the memory"},
    [HM_SET_HELP] = {"help", "", HM_SWITCH, HM_FOR_ALL, .help = "print this help"},
};

static hm_setting_name with_replaced(const char *text, char from, char to) {
    hm_setting_name name;
    snprintf(name.text, sizeof name.text, "%s", text);
    for (char *at = strchr(name.text, from); at; at = strchr(at, from)) {
        *at = to;
    }
    return name;
}

hm_setting_name hm_flag_name(hm_setting_id id) {
    return with_replaced(hm_setting_table[id].key, '_', '-');
}

bool hm_setting_find(const char *name, unsigned commands, hm_setting_id *id) {
    const char *keys[HM_SETTINGS];
    hm_setting_id ids[HM_SETTINGS];
    size_t count = 0;
    for (hm_setting_id candidate = 0; candidate < HM_SETTINGS; candidate++) {
        if (hm_setting_table[candidate].commands & commands) {
            keys[count] = hm_setting_table[candidate].key;
            ids[count] = candidate;
            count++;
        }
    }
    assert(count > 0);

    const hm_setting_name key = with_replaced(name, '-', '_');
    const bool is_known = hm_find_name(key.text, keys, count) >= 0;
    const char *found = is_known ? key.text : hm_nearest_name(key.text, keys, count);
    *id = ids[hm_find_name(found, keys, count)];
    return is_known;
}

bool hm_setting_is_numeric(hm_setting_id id) {
    const hm_setting_type type = hm_setting_table[id].type;
    return type == HM_NUMBERS || type == HM_WHOLES || type == HM_BOXES;
}

size_t hm_setting_number_count(hm_setting_id id) {
    assert(hm_setting_is_numeric(id));
    size_t count = 1;
    for (const char *at = hm_setting_table[id].value_name; *at; at++) {
        count += *at == ',';
    }
    return count;
}

hm_choices hm_setting_choices(hm_setting_id id) {
    const hm_setting *setting = &hm_setting_table[id];
    if (setting->type == HM_SWITCH) {
        return (hm_choices){2, {{"false"}, {"true"}}};
    }

    assert(setting->type == HM_CHOICE);
    hm_choices choices = {0};
    for (const char *at = setting->value_name; *at; at += strspn(at, "|")) {
        assert(choices.count < HM_MAX_CHOICES);
        const size_t length = strcspn(at, "|");
        snprintf(choices.names[choices.count++].text, HM_SETTING_NAME_BYTES, "%.*s", (int)length, at);
        at += length;
    }
    return choices;
}
