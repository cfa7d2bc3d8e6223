"""Thin nodes, message conversion and QoS: the only code that imports rclpy."""
