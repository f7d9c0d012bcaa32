# Nav2's settings for a small outdoor robot that turns on the spot and has no map, for Humble and
# later. See docs/nav2.md. Anything that is not set here keeps Nav2's default. The planner and the
# behaviors are left out on purpose, because their plugins are spelled differently on Humble.
#
# $(var ...) is an argument of navigation_launch.py. On Humble, use_sim_time only reaches the nodes
# that have that key here; from Jazzy on, a fixed value here would override the argument.

bt_navigator:
  ros__parameters:
    use_sim_time: $(var use_sim_time)
    odom_topic: odometry/local
    default_server_timeout: 1000  # [ms] the default, 20, drops goals on a busy computer

controller_server:
  ros__parameters:
    use_sim_time: $(var use_sim_time)
    odom_topic: odometry/local
    failure_tolerance: 0.3
    controller_plugins: [FollowPath]
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      desired_linear_vel: 0.5
      lookahead_dist: 1.0
      rotate_to_heading_angular_vel: 0.8
      transform_tolerance: 0.3
    # From Kilted on, the stock tree for NavigateThroughPoses asks for the checker by this name.
    goal_checker_plugins: [general_goal_checker]
    general_goal_checker:
      plugin: nav2_controller::SimpleGoalChecker
      xy_goal_tolerance: 0.25  # [m] no less than a cell of the global costmap
      yaw_goal_tolerance: 0.25

local_costmap:
  local_costmap:
    ros__parameters:
      use_sim_time: $(var use_sim_time)
      global_frame: odom  # it never jumps, so a correction does not smear the obstacles
      rolling_window: true
      width: 6
      height: 6
      resolution: 0.05
      robot_radius: 0.3
      plugins: [obstacle_layer, inflation_layer]
      obstacle_layer:
        plugin: nav2_costmap_2d::ObstacleLayer
        observation_sources: scan
        scan:
          # Before Kilted, a relative topic name would be put in the costmap's own namespace.
          topic: $(var namespace)/scan
          data_type: LaserScan
          max_obstacle_height: 2.0
          clearing: true
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        inflation_radius: 1.0
        cost_scaling_factor: 3.0

global_costmap:
  global_costmap:
    ros__parameters:
      use_sim_time: $(var use_sim_time)
      global_frame: map
      # No static layer: it would wait for a map. The next goal must lie within half the width [m].
      rolling_window: true
      width: 120
      height: 120
      resolution: 0.2
      update_frequency: 1.0
      initial_transform_timeout: 600.0  # [s] a receiver's cold start can take over 60, the default
      robot_radius: 0.3
      plugins: [obstacle_layer, inflation_layer]
      obstacle_layer:
        plugin: nav2_costmap_2d::ObstacleLayer
        observation_sources: scan
        scan:
          topic: $(var namespace)/scan
          data_type: LaserScan
          max_obstacle_height: 2.0
          clearing: true
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        inflation_radius: 1.0
        cost_scaling_factor: 3.0

planner_server:
  ros__parameters:
    use_sim_time: $(var use_sim_time)

smoother_server:
  ros__parameters:
    use_sim_time: $(var use_sim_time)

behavior_server:
  ros__parameters:
    use_sim_time: $(var use_sim_time)

waypoint_follower:
  ros__parameters:
    use_sim_time: $(var use_sim_time)

velocity_smoother:
  ros__parameters:
    use_sim_time: $(var use_sim_time)
    odom_topic: odometry/local
    max_velocity: [0.5, 0.0, 1.0]
    min_velocity: [-0.5, 0.0, -1.0]

# From Jazzy on, Nav2 does not start without these two.
collision_monitor:
  ros__parameters:
    base_frame_id: base_link
    transform_tolerance: 0.3
    source_timeout: 0.0  # 0 allows driving with no lidar; 1.0 stops the robot when scans stop
    polygons: [footprint]
    footprint:
      type: polygon
      action_type: approach
      footprint_topic: local_costmap/published_footprint
    observation_sources: [scan]
    scan:
      type: scan
      topic: scan

docking_server:
  ros__parameters:
    odom_topic: odometry/local
    dock_plugins: [dock]
    dock:
      plugin: opennav_docking::SimpleChargingDock
