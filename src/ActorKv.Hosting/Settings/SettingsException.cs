namespace ActorKv.Hosting.Settings;

/// <summary>A fault in the settings, told in words for the user. It never repeats a value that could be a password.</summary>
internal sealed class SettingsException(string message) : Exception(message);
