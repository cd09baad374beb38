using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Npgsql;
using RingOperator.AspNetCore;
using Workers;

// The web server is there for the hooks alone.
var builder = WebApplication.CreateEmptyBuilder(new());
builder.Configuration.AddCommandLine(args);
builder.WebHost.UseKestrelCore().UseUrls(builder.Configuration["urls"] ?? "http://127.0.0.1:8080");
builder.Logging.AddSimpleConsole(console => console.SingleLine = true).AddFilter("Microsoft.AspNetCore", LogLevel.Warning);

// The user and the password are in PGUSER and PGPASSWORD. The image has no Kerberos.
const string Settings = "Timeout=5;Command Timeout=5;Maximum Pool Size=8;GSS Encryption Mode=Disable";
builder.Services.AddRoutingCore()
    .AddSingleton(_ => NpgsqlDataSource.Create($"{Settings};{builder.Configuration["database"]}"))
    .AddSingleton<JobTable>()
    .AddExternalHooks<Worker>();

var app = builder.Build();
app.MapExternalHooks();
await app.RunAsync();
